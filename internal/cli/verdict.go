package cli

import (
	"cmp"
	"slices"

	"egk/internal/failure"
	"egk/internal/lang"
	"egk/internal/trace/apdulog"
)

// verdict is the last paragraph of egk explain.
type verdict struct {
	lines  []lang.Text
	marked map[int]bool // the numbers of the commands that it points at
}

func (v *verdict) add(format string, args ...any) {
	v.lines = append(v.lines, lang.Textf(format, args...))
}

func verdictOn(r *apdulog.Report) *verdict {
	v := &verdict{marked: map[int]bool{}}
	if r.Runs == nil {
		v.addInferred(r)
	}
	if r.EarlierRuns > 0 {
		v.add("Earlier runs that are left out here: %d.", r.EarlierRuns)
	}
	for _, run := range r.Runs {
		if len(r.Runs) > 1 {
			v.add("The run from line %d:", run.Line)
		}
		v.addRecorded(run)
	}
	for _, line := range r.BadLines {
		v.add("Line %d cannot be read, and was left out.", line)
	}
	return v
}

// addInferred is for a log that has only commands.
func (v *verdict) addInferred(r *apdulog.Report) {
	switch {
	case r.Fault != nil:
		v.addFault(r.Commands, r.Fault)
	case r.Doubt != nil:
		v.add("Commands: %d. egk cannot tell whether the read was sound: %v.", r.Commands, r.Doubt)
	case r.Redacted:
		v.add("Commands: %d. Nothing went wrong with them.", r.Commands)
		v.add("The log hides the card's data, so egk cannot tell whether that is sound. --trace-data records it.")
	default:
		v.add("Commands: %d. Nothing went wrong.", r.Commands)
		for _, w := range r.Warnings {
			v.add("Note: %s", w.Message)
		}
	}
}

func (v *verdict) addFault(commands int, f *apdulog.Fault) {
	v.add("Commands: %d. The first that went wrong is number %d, at line %d:", commands, f.Position.Number, f.Position.Line)
	v.add("%s", v.mark(f))
}

// mark returns the command of a fault, with what is wrong with it.
func (v *verdict) mark(f *apdulog.Fault) lang.Text {
	v.marked[f.Position.Number] = true
	if f.Err == nil {
		return f.Position.Name
	}
	return lang.Textf("%s: %v", f.Position.Name, f.Err)
}

// addRecorded says what egk itself has said at the time.
func (v *verdict) addRecorded(run *apdulog.Run) {
	isSound := run.IsWhole() && run.End.Status == failure.StatusDone && run.Failed == nil && run.Trouble.Text == ""
	switch {
	case !run.IsWhole():
		v.add("The trace is cut off or has a gap, so egk cannot tell how the run went.")
	case isSound && run.Stack:
		v.add("Cards: %d. Nothing went wrong.", run.Cards)
	case isSound && run.Commands > 0:
		v.add("Commands: %d. Nothing went wrong.", run.Commands)
	case isSound:
		v.add("Nothing went wrong.")
	case run.Stack:
		v.add("Cards: %d. Failed: %d.", run.Cards, len(run.Failed))
	}
	v.addFailedCards(run.Failed)
	if !run.IsWhole() {
		return
	}
	v.addEnd(run)
	for _, setback := range run.GotPast {
		v.add("egk got past this: %s", lang.Recorded(setback))
	}
	v.addNotes(run)
}

func (v *verdict) addNotes(run *apdulog.Run) {
	for _, note := range run.Notes {
		if note.Card == 0 {
			v.add("Note: %s", lang.Recorded(note.Text))
		} else {
			v.add("Note on card %d: %s", note.Card, lang.Recorded(note.Text))
		}
		v.addRemedy(note.Remedy)
	}
	if run.LeftOutNotes > 0 {
		v.add("Further notes that are left out here: %d.", run.LeftOutNotes)
	}
	for _, omission := range run.Omissions {
		v.add("Not checked: %s", lang.Recorded(omission.Text))
		v.addRemedy(omission.Remedy)
	}
}

// addRemedy adds one that the trace has recorded, if any.
func (v *verdict) addRemedy(remedy string) {
	if remedy != "" {
		v.add("Remedy: %s", lang.Recorded(remedy))
	}
}

func (v *verdict) addFailedCards(failed []apdulog.Result) {
	byNumber := func(a, b apdulog.Result) int { return cmp.Compare(a.Cards, b.Cards) }
	for _, card := range slices.SortedStableFunc(slices.Values(failed), byNumber) {
		v.add("Card %d failed with status %d: %s", card.Cards, card.Status, lang.Recorded(card.Cause))
		if f := commandOf(card); f != nil {
			v.add("That shows at command %d, line %d: %s", f.Position.Number, f.Position.Line, v.mark(f))
		}
		v.addRemedy(card.Remedy)
	}
}

func (v *verdict) addEnd(run *apdulog.Run) {
	if run.Trouble.Text != "" {
		v.add("When it ended, egk could read no card: %s", lang.Recorded(run.Trouble.Text))
		v.addRemedy(run.Trouble.Remedy)
	}
	end := *run.End
	isOfACard := slices.ContainsFunc(run.Failed, func(card apdulog.Result) bool { return card.Cause == end.Cause })
	if end.Status == failure.StatusDone || isOfACard {
		return
	}
	v.add("egk ended with status %d: %s", end.Status, lang.Recorded(end.Cause))
	if f := commandOf(end); f != nil {
		v.addFault(run.Commands, f)
	}
	v.addRemedy(end.Remedy)
}

// commandOf returns nil where the command that went wrong is not why egk has failed.
func commandOf(result apdulog.Result) *apdulog.Fault {
	switch {
	case result.Fault == nil, result.Status < failure.StatusNoCard:
		return nil
	case result.Fault.IsDenial() && result.Status != failure.StatusNotInsurance:
		return nil
	default:
		return result.Fault
	}
}
