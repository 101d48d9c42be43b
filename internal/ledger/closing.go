package ledger

// The closing words of a run.

import (
	"egk/internal/console"
	"egk/internal/lang"
)

// noun has the words that differ between the cards of a watch and the records of a transfer.
type noun struct {
	heading lang.Phrase
	// numbered takes an entry's number, and leftOut a count.
	numbered, leftOut lang.Phrase
	// farAfter takes a distance and a name, and withLosses the entries.
	farAfter, withLosses lang.Phrase
}

var cardNoun = noun{
	heading:    "Cards to look at again:",
	numbered:   "card %d",
	leftOut:    "Earlier cards that are left out here: %d. --log keeps them all.",
	farAfter:   "%d cards after %s",
	withLosses: "note: cards with a value that the format could not carry: %s",
}

var recordNoun = noun{
	heading:    "Records to look at again:",
	numbered:   "record %d",
	leftOut:    "Earlier records that are left out here: %d.",
	farAfter:   "%d records after %s",
	withLosses: "note: records with a value that the format could not carry: %s",
}

// list names entries by their numbers.
func (n noun) list(numbers []uint) lang.Text {
	names := make([]lang.Text, len(numbers))
	for i, number := range numbers {
		names[i] = lang.Textf(string(n.numbered), number)
	}
	return lang.Join(names, ", ")
}

// maxNumbers is as many as a count is followed by.
const maxNumbers = 20

// withNumbers adds the entries to their count, if they are few.
func (n noun) withNumbers(count lang.Text, numbers []uint) lang.Text {
	if len(numbers) == 0 || len(numbers) > maxNumbers {
		return count
	}
	return lang.Textf("%s (%s)", count, n.list(numbers))
}

// Disclosure says what may be shown of a card.
type Disclosure struct{ ICCSNs, Names bool }

// label names an entry so that its card can be found in the stack. One that was not read has its ICCSN beside a
// name too, as that name is only a Konnektor's.
func (n noun) label(e *Entry, shows Disclosure) lang.Text {
	parts := []lang.Text{n.list([]uint{e.Number})}
	switch distance := e.Number - e.lastNamed.number; {
	case !shows.Names:
	case e.holder != "":
		parts = append(parts, lang.Textf("%s", e.holder))
	case e.lastNamed.number == 0:
	case distance == 1:
		parts = append(parts, lang.Textf("after %s", e.lastNamed.holder))
	default:
		parts = append(parts, lang.Textf(string(n.farAfter), distance, e.lastNamed.holder))
	}
	isNamed := shows.Names && e.holder != ""
	if shows.ICCSNs && e.ICCSN != "" && (!isNamed || !e.wasRead()) {
		parts = append(parts, lang.Textf("ICCSN %s", e.ICCSN))
	}
	return lang.Join(parts, ", ")
}

// closingList lists the entries to look at again, and says what was lost or not checked.
func (l *Ledger) closingList(n noun, shows Disclosure) (lines []lang.Text) {
	entries, leftOut := l.toLookAt()
	if entries != nil {
		lines = append(lines, n.heading.Text())
	}
	for _, e := range entries {
		lines = append(lines, lang.Textf("- %s: %s", n.label(e, shows), lang.Join(e.Reasons().Texts(), "; ")))
	}
	if leftOut > 0 {
		lines = append(lines, lang.Textf(string(n.leftOut), leftOut))
	}
	if l.withLosses > 0 {
		lines = append(lines, lang.Textf(string(n.withLosses), n.withNumbers(lang.Textf("%d", l.withLosses), l.firstWithLosses)))
	}
	if l.lacksExpiry {
		lines = append(lines, lang.Textf("note: egk has not checked whether the eGKs have expired: add --expiry for that"))
	}
	return lines
}

// sumUp returns the last line of a watch.
func (l *Ledger) sumUp() lang.Text {
	read := lang.Textf("%d read", l.totals[Good]+l.totals[Warned])
	failures := cardNoun.withNumbers(lang.Textf("%d failed", l.totals[Failed]), l.numbersOf(Failed))
	if l.totals[Warned] > 0 {
		read = cardNoun.withNumbers(lang.Textf("%s, %d with a warning", read, l.totals[Warned]), l.numbersOf(Warned))
	}
	if l.totals[Failed] == 0 {
		return lang.Textf("Done: %s, %s.", read, failures)
	}
	return lang.Textf("Done: %s; %s.", read, failures)
}

// Audience is who gets the closing words: the person at a terminal, and the list.
type Audience struct {
	Console *console.Console
	// TraceOnStderr is set if the trace is among the messages, which may then be sent to someone.
	TraceOnStderr bool
	Unattended    bool
	List          *List // nil without --list
}

// Shows returns what the screen may show. That is nothing where anything keeps what is shown.
func (a Audience) Shows() Disclosure {
	isPrivate := a.Console.StderrIsTerminal() && !a.TraceOnStderr
	return Disclosure{ICCSNs: isPrivate, Names: isPrivate && !a.Unattended}
}

// WantsList reports whether anyone will see the cards to look at again.
func (a Audience) WantsList() bool { return a.Console.StderrIsTerminal() || a.List != nil }

// CloseWatch gives the closing words of a watch, with these warnings before their last line.
func (a Audience) CloseWatch(l *Ledger, warnings ...lang.Text) {
	a.list(l, cardNoun)
	for _, warning := range warnings {
		a.tell(lang.Textf("warning: %s", warning))
	}
	a.tell(l.sumUp())
}

func (a Audience) list(l *Ledger, n noun) {
	a.List.Add(l.closingList(n, Disclosure{ICCSNs: true, Names: true})...)
	for _, line := range l.closingList(n, a.Shows()) {
		a.Console.SayAtTerminal("%s", line)
	}
}

// tell gives a line that holds no patient data to both.
func (a Audience) tell(line lang.Text) {
	a.List.Add(line)
	a.Console.SayAtTerminal("%s", line)
}
