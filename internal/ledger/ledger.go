// Package ledger accounts for each card of a watch, and for each record of a transfer: how it has fared and why,
// and which ones someone should look at again.
//
// It may use console, failure and transfer. It knows no flag, and reads no card.
package ledger

import (
	"cmp"
	"slices"

	"egk/internal/deliver"
	"egk/internal/lang"
)

// maxListed bounds the cards to look at again, as each card of a long run may fail.
const maxListed = 500

// Ledger keeps an entry until its outcome is final, and after that only if someone is to look at the card again.
type Ledger struct {
	// Remembers makes it know a card or a person that comes again.
	Remembers bool
	// Lists makes it keep the cards to look at again.
	Lists bool

	// cards counts all that have a number, and counted those that use up --count.
	cards, counted uint
	// pending has the cards whose outcome is not final yet, in order.
	pending   []*Entry
	recent    recentCards
	lastNamed neighbour

	// totals counts the cards by their final outcome.
	totals [Failed + 1]int
	// listed has the last cards whose final outcome is not good.
	listed []*Entry
	// lacksExpiry is set if --expiry would have told more of some card.
	lacksExpiry bool
	// withLosses counts the cards with a value that the format could not carry, and firstWithLosses has the first few.
	withLosses      int
	firstWithLosses []uint
}

// Cards returns how many cards have a number.
func (l *Ledger) Cards() uint { return l.cards }

// Counted returns how many cards have used up --count.
func (l *Ledger) Counted() uint { return l.counted }

// Pending returns how many cards have no final outcome yet.
func (l *Ledger) Pending() int { return len(l.pending) }

// Add numbers a card. One that has failed is then final, and any other is pending.
func (l *Ledger) Add(e *Entry) {
	l.cards++
	e.Number = l.cards
	if !e.Uncounted {
		l.counted++
	}
	e.lastNamed = l.lastNamed
	if e.holder != "" {
		l.lastNamed = neighbour{e.Number, e.holder}
	}
	if e.Outcome() == Failed {
		l.close(e)
		return
	}
	l.judgeRepeats(e)
	l.pending = append(l.pending, e)
}

// Update notes what the queue reports of a pending card, and returns its entry. It also returns the repeats that
// have turned out to be none, as the earlier card has never arrived.
func (l *Ledger) Update(r deliver.Report) (e *Entry, withdrawn Reasons) {
	e = l.pending[slices.IndexFunc(l.pending, func(e *Entry) bool { return e.Number == r.Number })]
	switch {
	case r.Done:
		e.misses = r.Missed
		e.hasArrived = e.hasArrived || r.Missed == nil
	case r.Err != nil:
		e.misses = append(e.misses, deliver.Miss{Destination: r.Destination, Err: r.Err})
		e.hasArrived = e.hasArrived || deliver.MayHaveArrived(r.Err)
	default:
		e.hasArrived = true
	}
	if e.misses != nil {
		e.Fail(deliver.MissedError(e.misses))
	}
	if !r.Done {
		return e, nil
	}
	told := e.Reasons(Double, SamePerson)
	l.judgeRepeats(e)
	l.close(e)
	return e, slices.DeleteFunc(told, func(r Reason) bool { return e.has(r.Kind) })
}

// close takes an entry whose outcome is final.
func (l *Ledger) close(e *Entry) {
	l.pending = slices.DeleteFunc(l.pending, func(other *Entry) bool { return other == e })
	l.totals[e.Outcome()]++
	l.lacksExpiry = l.lacksExpiry || e.LacksExpiry
	if e.has(Loss) {
		l.noteLosses(e)
	}
	if l.Remembers && e.hasArrived {
		l.recent.add(e.identity, e.Number)
	}
	if e.wasRead() && e.Outcome() != Failed {
		l.mendEarlier(e)
	}
	if !l.Lists || e.Outcome() == Good {
		return
	}
	if len(l.listed) == maxListed {
		l.listed = slices.Delete(l.listed, 0, 1)
	}
	l.listed = append(l.listed, e)
}

func (l *Ledger) noteLosses(e *Entry) {
	l.withLosses++
	if len(l.firstWithLosses) <= maxNumbers { // one more shows that they are too many to name
		l.firstWithLosses = append(l.firstWithLosses, e.Number)
	}
}

// toLookAt returns the cards to look at again by their numbers, and how many earlier ones it has not kept.
func (l *Ledger) toLookAt() (entries []*Entry, leftOut int) {
	entries = slices.SortedFunc(slices.Values(l.listed), func(a, b *Entry) int { return cmp.Compare(a.Number, b.Number) })
	return entries, l.totals[Warned] + l.totals[Failed] - len(entries)
}

// numbersOf returns the cards with an outcome that is not good, in order. It returns none unless it has kept them all.
func (l *Ledger) numbersOf(o Outcome) (numbers []uint) {
	for _, e := range l.listed {
		if e.Outcome() == o {
			numbers = append(numbers, e.Number)
		}
	}
	if len(numbers) < l.totals[o] {
		return nil
	}
	slices.Sort(numbers)
	return numbers
}

// StillToDeliver names the cards in the queue, without those whose delivery has failed already. It returns the
// zero text if there are none.
func (l *Ledger) StillToDeliver() lang.Text {
	var numbers []uint
	for _, e := range l.pending {
		if e.Outcome() != Failed {
			numbers = append(numbers, e.Number)
		}
	}
	return cardNoun.list(numbers)
}
