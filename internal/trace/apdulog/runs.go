package apdulog

// egk's own trace records what came of a run, so nothing of that is inferred. The commands
// only serve to point at the place.

import (
	"slices"
	"strings"
	"time"

	"egk/internal/apdu"
	"egk/internal/egk"
	"egk/internal/trace"
)

// Bounds of what is kept of one trace.
const (
	maxRuns      = 8
	maxNotes     = 16
	maxSegment   = 1024 // commands, which is far more than three tries of one card take
	maxSlots     = 16
	maxFailures  = 10000
	maxCardNotes = 1000
)

// Run is what the trace of one run of egk records.
type Run struct {
	Line     int // where it starts
	Commands int
	// Stack is set if the run was for any number of cards.
	Stack bool
	// Cards counts those with a result, and Failed has the results that are not sound.
	Cards  uint
	Failed []Result
	End    *Result // nil if the trace stops before that
	// Trouble is what kept the run from reading cards when it ended.
	Trouble Note
	GotPast []string
	// Notes are its warnings, and Omissions what it has not checked.
	Notes, Omissions []Note
	LeftOutNotes     int

	launch trace.Launch // the zero one if the trace lacks its start
	hasGap bool
}

// Note is a remark, with the remedy that egk has given for it.
type Note struct {
	Card         uint // the number of one among several, and otherwise 0
	Text, Remedy string
}

// IsWhole reports whether the trace has the run's start, its end, and the result of each card.
func (r *Run) IsWhole() bool {
	return r.launch != trace.Launch{} && !r.hasGap && r.End != nil && r.End.Cards == r.Cards
}

// Result is an outcome, with the command at which it shows.
type Result struct {
	trace.Outcome
	Fault *Fault // nil if there is none; its Err may be nil too
}

// segment is what a trace has had for one slot since its last result.
type segment struct {
	entries  []Entry
	setbacks []string
}

// runReader gathers the runs of a trace from its remarks.
type runReader struct {
	now      time.Time
	runs     []*Run
	dropped  int
	bySlot   bool // the run reads its slots side by side
	segments map[string]*segment
	judged   int
	// remedy and failedAt are for the next remark.
	remedy, failedAt string
}

func (l *runReader) add(e Entry) {
	if e.Remark == nil && l.runs == nil {
		return
	}
	run := l.runOf(e)
	switch {
	case e.Remark == nil:
		l.addCommand(run, e)
	case e.Remark.Topic == trace.Remedy:
		l.remedy = e.Remark.Text
	case e.Remark.Topic == trace.FailedAt:
		l.failedAt = e.Remark.Text
	default:
		l.addRemark(run, e)
		l.remedy = ""
		l.failedAt = ""
	}
}

func (l *runReader) addRemark(run *Run, e Entry) {
	switch text := e.Remark.Text; e.Remark.Topic {
	case trace.Start:
		run.launch, _ = e.Remark.Launch() // a garbled one is none
		l.bySlot = run.launch.Command == "watch"
		run.Stack = l.bySlot || run.launch.Command == "transfer"
	case trace.Failure, trace.Repeat, trace.NewStart, trace.Smaller:
		s := l.segmentOf(e.Reader)
		s.setbacks = appendNew(s.setbacks, text)
	case trace.Waiting:
		run.Trouble = Note{Text: text, Remedy: l.remedy}
	case trace.Ready:
		run.GotPast = appendNew(run.GotPast, run.Trouble.Text)
		run.Trouble = Note{}
	case trace.Warning:
		card, text := e.Remark.Card()
		run.addNote(Note{Card: card, Text: text, Remedy: l.remedy})
	case trace.Omission:
		omission := Note{Text: text, Remedy: l.remedy}
		if len(run.Omissions) < maxNotes && !slices.Contains(run.Omissions, omission) {
			run.Omissions = append(run.Omissions, omission)
		}
	case trace.Result, trace.End:
		l.addOutcome(run, e)
	}
}

func (r *Run) addNote(note Note) {
	switch {
	case slices.Contains(r.Notes, note):
	case len(r.Notes) == maxCardNotes:
		r.LeftOutNotes++
	default:
		r.Notes = append(r.Notes, note)
	}
}

// lastWithoutFailedAt is the one release whose trace has results, but names their files only in the words of the error.
const lastWithoutFailedAt = "1.5.0"

// failedAt reports whether an outcome is the failure to get a file.
func (r *Run) failedAt(o trace.Outcome, file *egk.File) bool {
	if r.launch.Version == lastWithoutFailedAt || r.launch.Version == "" {
		return strings.Contains(o.Cause, file.Name)
	}
	return o.FailedAt == file.Name
}

// runOf returns the run of an entry. It begins one where one starts, or where the trace goes on without a
// start.
func (l *runReader) runOf(e Entry) *Run {
	if len(l.runs) > 0 {
		last := l.runs[len(l.runs)-1]
		starts := e.Remark != nil && e.Remark.Topic == trace.Start
		// A call that egk has left behind may still be traced after the end.
		goesOn := last.End == nil || e.Remark == nil || e.Remark.Topic != trace.End
		if !starts && goesOn {
			return last
		}
	}
	if len(l.runs) == maxRuns {
		l.runs = l.runs[1:]
		l.dropped++
	}
	run := &Run{Line: e.Line}
	l.runs = append(l.runs, run)
	l.segments = map[string]*segment{}
	l.bySlot = false
	return run
}

func (l *runReader) segmentOf(reader string) *segment {
	if !l.bySlot || (l.segments[reader] == nil && len(l.segments) >= maxSlots) {
		reader = ""
	}
	if l.segments[reader] == nil {
		l.segments[reader] = new(segment)
	}
	return l.segments[reader]
}

func (l *runReader) addCommand(run *Run, e Entry) {
	if e.Command != nil {
		run.Commands++
	}
	s := l.segmentOf(e.Reader)
	if len(s.entries) == maxSegment { // a terminal is asked for a card all day
		s.entries = slices.Delete(s.entries, 0, maxSegment/2)
	}
	s.entries = append(s.entries, e)
}

func (l *runReader) addOutcome(run *Run, e Entry) {
	outcome, ok := e.Remark.Outcome()
	if !ok {
		run.hasGap = true
		return
	}
	outcome.Remedy = l.remedy
	outcome.FailedAt = l.failedAt
	result := Result{Outcome: outcome}
	isEnd := e.Remark.Topic == trace.End
	isSecondWord := !isEnd && outcome.Cards <= run.Cards // on a card that was read, but then not delivered
	s := l.segmentOf(e.Reader)
	switch {
	case isSecondWord, isEnd && l.bySlot:
	case outcome.Status == 0:
		run.GotPast = appendNew(run.GotPast, s.setbacks...)
		*s = segment{}
	default:
		result.Fault = l.findFault(run, s.entries, outcome)
		*s = segment{}
	}
	if isEnd {
		run.End = &result
		return
	}
	run.hasGap = run.hasGap || outcome.Cards > run.Cards+1 || len(run.Failed) == maxFailures
	run.Cards = max(run.Cards, outcome.Cards)
	if outcome.Status != 0 && len(run.Failed) < maxFailures {
		run.Failed = append(run.Failed, result)
	}
}

func appendNew(list []string, texts ...string) []string {
	for _, text := range texts {
		if text != "" && len(list) < maxNotes && !slices.Contains(list, text) {
			list = append(list, text)
		}
	}
	return list
}

// findFault finds the command of a failure: the last read of a damaged file, or else the one
// that the commands themselves show. It returns nil if there is none.
func (l *runReader) findFault(run *Run, entries []Entry, outcome trace.Outcome) *Fault {
	for _, e := range slices.Backward(entries) {
		readsIt := reads(e) && e.Note.File.Name == outcome.File && e.Note.Command.Ins != apdu.InsGetResponse
		if readsIt && (e.Note.Position == 0 || e.Note.File.Records) {
			return faultAt(e)
		}
	}
	if l.judged > maxJudged {
		return nil
	}
	x := &examiner{now: l.now}
	for _, e := range entries {
		x.take(e)
	}
	x.conclude()
	l.judged += x.judged
	if x.report.Fault != nil || x.last == nil {
		return x.report.Fault
	}
	// The examiner knows only what a read needs. Other commands fail at the file that their outcome names.
	for _, f := range x.last.attempts.open {
		if f.goal == goalAnswer || (f.goal.file != nil && run.failedAt(outcome, f.goal.file)) {
			return &f
		}
	}
	return nil
}

// faultAt returns the fault at an entry. It has no error for a command that went well, but brought bad data.
func faultAt(e Entry) *Fault {
	if r, answered := e.Response(); answered && trace.Succeeded(r.Status) {
		return &Fault{Position: positionOf(e)}
	}
	return &Fault{Position: positionOf(e), Err: failureOf(e)}
}
