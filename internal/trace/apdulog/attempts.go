package apdulog

import (
	"slices"

	"egk/internal/apdu"
	"egk/internal/ctapi"
	"egk/internal/egk"
	"egk/internal/lang"
	"egk/internal/trace"
)

// Position says where a command stands in a log.
type Position struct {
	Number, Line int
	Name         lang.Text
}

func positionOf(e Entry) Position { return Position{e.Number, e.Line, e.Note.Name} }

// Fault is a failure, at the command where it shows.
type Fault struct {
	Position Position
	Err      error
	goal     goal
	status   apdu.Status // of its answer, if it has one
}

// IsDenial reports whether a card has only said that it is no insurance card, as the
// practice's own does beside every read.
func (f *Fault) IsDenial() bool { return f.goal == goalApplication && f.status.Lacking() }

// isEmptySlot reports whether a terminal has only said that it holds no card, as it does until one comes.
func (f *Fault) isEmptySlot() bool {
	return f.goal == goalCard && (f.status == ctapi.StatusTimeUp || f.status == apdu.CardAbsent)
}

// goal is what a command is after. Another command may achieve the same.
type goal struct {
	step string
	file *egk.File
}

var (
	goalCard        = goal{step: "activate a card"}
	goalApplication = goal{step: "find the card's application"}
	goalHCA         = goal{step: "select DF.HCA"}
	goalPACE        = goal{step: "open the contactless channel"}
	goalPIN         = goal{step: "verify the PIN"}
	goalErase       = goal{step: "erase the record"}
	// goalAnswer is every command's: to be answered at all.
	goalAnswer = goal{step: "get an answer"}
)

// goalOf returns what a command is after. That is the zero goal for one that a read can do without, such as
// another program's probe for its own kind of card.
func goalOf(e Entry) goal {
	n := e.Note
	switch c := n.Command; {
	case e.Terminal && (c.Ins == ctapi.InsRequestICC || (c.Ins == ctapi.InsReset && c.P1 == 0)):
		return goalCard
	case e.Terminal:
		return goal{}
	case c.Ins == apdu.InsVerify && c.Class&apdu.ClassGematik == 0 && (len(c.Data) > 0 || e.CommandWithheld > 0):
		return goalPIN
	case c.Ins == apdu.InsAuthenticate:
		return goalPACE
	case c.Ins == apdu.InsEraseBinary:
		return goalErase
	case c.Ins != apdu.InsSelect || c.P1 == 0x02:
		return goal{file: n.File}
	case n.Folder == egk.HCA:
		return goalHCA
	case egk.KindOf(c.Data).Insurance():
		return goalApplication
	default:
		return goal{}
	}
}

// attempts holds, for each goal, the first failure since it was last achieved.
type attempts struct {
	open     []Fault
	achieved []goal
}

func (a *attempts) note(e Entry) {
	if e.Unanswered { // the log does not say what came of it
		return
	}
	r, answered := e.Response()
	g := goalOf(e)
	lost := !answered || r.Status.Unwrap() != nil || r.Status == apdu.MemoryFailure
	a.settle(goalAnswer, e, !lost)
	if g != (goal{}) && (lost || !harmless(e, r)) {
		a.settle(g, e, !lost && succeeded(e, r.Status))
	}
}

func (a *attempts) settle(g goal, e Entry, ok bool) {
	if ok {
		a.open = slices.DeleteFunc(a.open, func(f Fault) bool { return f.goal == g })
		if !slices.Contains(a.achieved, g) {
			a.achieved = append(a.achieved, g)
		}
		return
	}
	r, _ := e.Response()
	fault := Fault{Position: positionOf(e), Err: failureOf(e), goal: g, status: r.Status}
	switch first := a.failure(g); {
	case first == nil:
		a.open = append(a.open, fault)
	case first.isEmptySlot() && !fault.isEmptySlot():
		*first = fault
	}
}

func failureOf(e Entry) error {
	if r, answered := e.Response(); answered {
		return lang.Errorf("%s (%04X)", e.Note.Meaning, uint16(r.Status))
	}
	return lang.Errorf("%s", e.Note.Meaning)
}

func (a *attempts) failure(g goal) *Fault {
	if i := slices.IndexFunc(a.open, func(f Fault) bool { return f.goal == g }); i >= 0 {
		return &a.open[i]
	}
	return nil
}

// harmless reports whether an answer neither achieves its goal nor fails at it: the
// end of a file, T=0 at work, a step that is not the last, or an answer cut short.
func harmless(e Entry, r apdu.Response) bool {
	_, repeat := r.Status.RightLength()
	switch {
	case repeat, r.Status == apdu.RecordNotFound, r.Status == apdu.RecordHidden:
		return true
	case r.Status == apdu.OffsetTooBig, r.Status == apdu.WrongLength:
		return e.Note.Position > 0
	case e.Terminal:
		return e.Note.Command.Ins == ctapi.InsReset && r.Status != apdu.NotAllowed
	case trace.Succeeded(r.Status):
		return e.Note.Command.Class == apdu.ClassChained || (e.Note.Command.Ins == apdu.InsSelect && e.Note.Command.P1 == 0x02)
	default:
		return r.Status != apdu.Corrupt && len(r.Data)+e.AnswerWithheld > 0 && !e.Note.Command.Protected()
	}
}

func succeeded(e Entry, s apdu.Status) bool {
	return trace.Succeeded(s) || (e.Terminal && (s == ctapi.StatusProcessorCard || s == ctapi.StatusActive))
}
