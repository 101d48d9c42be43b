package apdulog

import (
	"errors"
	"fmt"
	"iter"

	"egk/internal/apdu"
	"egk/internal/ctapi"
	"egk/internal/egk"
	"egk/internal/structures"
	"egk/internal/trace"
)

// Fault is a command that went wrong.
type Fault struct {
	Number int // of the command in the log, from 1
	Line   int
	Name   string
	Reason string
	// Recovered is set if a later command achieved the same.
	Recovered bool
	routine   bool
}

// FirstFault finds the first command that went wrong for good, or else the
// first that had to be made up for. It passes over the refusals that belong to
// a sound read, and returns nil if there is nothing else.
func FirstFault(entries iter.Seq[Entry]) *Fault {
	var (
		number    int
		open      = map[string]*Fault{} // by goal
		recovered *Fault
		gotData   bool
	)
	for e := range entries {
		number++
		goal, reason, routine := judge(e)
		gotData = gotData || e.Note.File != nil && e.Note.File.Required && e.Note.Command.Ins != apdu.InsSelect && achieved(e)
		switch fault := open[goal]; {
		case reason != "" && (fault == nil || fault.routine && !routine):
			open[goal] = &Fault{Number: number, Line: e.Line, Name: e.Note.Name, Reason: reason, routine: routine}
		case reason == "" && fault != nil && achieved(e):
			delete(open, goal)
			if !fault.routine {
				fault.Recovered = true
				recovered = earlier(recovered, fault)
			}
		}
	}
	var first *Fault
	for _, fault := range open {
		if !fault.routine || !gotData { // or it was the SMC-B in the next slot
			first = earlier(first, fault)
		}
	}
	if first == nil {
		return recovered
	}
	return first
}

func earlier(a, b *Fault) *Fault {
	if a == nil || b.Number < a.Number {
		return b
	}
	return a
}

func achieved(e Entry) bool {
	r, _ := e.Response()
	return e.Terminal || trace.Succeeded(r.Status)
}

// judge says what a command was after and, if it failed, why. A routine failure
// is one of trying, not worth a mention if a later try succeeds.
func judge(e Entry) (goal, reason string, routine bool) {
	n := e.Note
	selects := n.Command.Ins == apdu.InsSelect && n.Command.P1 != 0x02 && !e.Terminal
	goal = n.Name
	switch {
	case selects && (n.Folder == nil || n.Folder == egk.MF):
		goal = "find the card's application"
	case n.File != nil:
		goal = n.File.Path()
	}
	r, answered := e.Response()
	failure := fmt.Sprintf("%s (%04X)", n.Meaning, uint16(r.Status))
	switch {
	case !answered:
		return goal, n.Meaning, false
	case e.Terminal && terminalContent(n.Command, r.Status):
		return goal, "", false
	case e.Terminal:
		return goal, failure, r.Status == ctapi.StatusTimeUp
	case n.File == egk.FileStatusVD && trace.Succeeded(r.Status):
		return goal, statusProblem(r.Data), false
	case cardContent(n, r.Status):
		return goal, "", false
	default:
		return goal, failure, selects && r.Status != apdu.Deactivated
	}
}

func terminalContent(command apdu.Command, s apdu.Status) bool {
	switch s {
	case apdu.OK, ctapi.StatusProcessorCard, ctapi.StatusMobile, ctapi.StatusOlderMobile, ctapi.StatusActive:
		return true
	default:
		return command.Ins == ctapi.InsGetStatus || command.Ins == ctapi.InsEjectICC && s == ctapi.StatusTimeUp
	}
}

// cardContent reports whether an answer is one that a sound card may give.
func cardContent(n trace.Note, s apdu.Status) bool {
	_, repeat := s.RightLength()
	switch {
	case trace.Succeeded(s), repeat, s == apdu.RecordNotFound, s == apdu.RecordHidden:
		return true
	case s == apdu.OffsetTooBig:
		return n.Position > 0 || n.File != nil && !n.File.Required
	case n.Command.Class == apdu.ClassGematik && n.Command.Ins == apdu.InsVerify:
		return egk.PINStatus(s).Known()
	case s == apdu.NotFound && n.File != nil:
		return !n.File.Required
	case s == apdu.NotFound:
		return n.Folder != nil && n.Folder != egk.MF && n.Folder != egk.HCA
	default:
		return false
	}
}

func statusProblem(data []byte) string {
	status, err := structures.ParseStatusVD(data)
	if err == nil {
		err = egk.CheckStatus(status.Status)
	} else if !errors.Is(err, structures.ErrChecksum) {
		return "" // the log may hold only a piece of the file
	}
	if err != nil {
		return err.Error()
	}
	return ""
}
