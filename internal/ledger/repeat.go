package ledger

// What one card means for another: an earlier one may make it a double, and a later one may mend it.

import (
	"slices"

	"egk/internal/lang"
)

// repeats are the ways in which a card can repeat an earlier one.
var repeats = []struct {
	kind    Kind
	matches func(earlier, later identity) bool
	// words takes the earlier card's number.
	words lang.Phrase
}{
	{Double, func(earlier, later identity) bool { return earlier.card == later.card }, "the same as card %d"},
	{SamePerson, identity.isOtherCardOf, "the same person as card %d"},
}

// judgeRepeats gives a pending card the reasons for what it repeats, by what is known now. Only a card that has
// arrived can be repeated. While an earlier one still waits, the reason says so. Cards get their outcomes in
// order, so none waits any more when this one gets its own.
func (l *Ledger) judgeRepeats(e *Entry) {
	if !l.Remembers {
		return
	}
	for _, repeat := range repeats {
		matches := func(earlier identity) bool { return repeat.matches(earlier, e.identity) }
		earlier, isWaiting := l.firstBefore(e, matches)
		e.drop(repeat.kind)
		if earlier == 0 {
			continue
		}
		text := lang.Textf(string(repeat.words), earlier)
		if isWaiting {
			text = lang.Textf("%s, which is still to be delivered", text)
		}
		e.add(Reason{Kind: repeat.kind, Text: text, Card: earlier})
	}
}

// firstBefore returns the number of the first card before this one that matches, and has arrived or still may.
// It returns 0 if there is none.
func (l *Ledger) firstBefore(e *Entry, matches func(identity) bool) (number uint, isWaiting bool) {
	if number := l.recent.first(matches); number != 0 {
		return number, false
	}
	i := slices.IndexFunc(l.pending, func(earlier *Entry) bool {
		return earlier.Number < e.Number && matches(earlier.identity)
	})
	if i < 0 {
		return 0, false
	}
	return l.pending[i].Number, !l.pending[i].hasArrived
}

// mendEarlier lets the listed cards name a later one that has been delivered, so that nobody chases them.
func (l *Ledger) mendEarlier(later *Entry) {
	for _, e := range l.listed {
		switch {
		case e.Number > later.Number: // it has failed while the other was in the queue
		case e.isSameCard(later) && e.Outcome() == Failed && !e.has(ReadLater):
			text := lang.Textf("it was read later, as card %d", later.Number)
			e.add(Reason{Kind: ReadLater, Text: text, Card: later.Number})
		case l.Remembers && e.identity.isOtherCardOf(later.identity) && !later.has(Double) && !e.has(Successor):
			text := lang.Textf("another card of this person was read later, as card %d", later.Number)
			e.add(Reason{Kind: Successor, Text: text, Card: later.Number})
		}
	}
}
