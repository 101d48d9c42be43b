package watch

import (
	"cmp"
	"slices"

	"egk/internal/console"
	"egk/internal/deliver"
)

// maxListed bounds the cards to look at again, as each card of a long run may fail.
const maxListed = 500

// ledger accounts for each card of a run. It keeps an entry until its outcome is final, and after
// that only if someone is to look at the card again.
type ledger struct {
	remembers bool // it knows a card that comes again
	lists     bool // it keeps the cards to look at again

	cards   uint     // that have a number
	counted uint     // those of them that use up --count
	pending []*entry // the cards in the queue, in order
	recent  recentCards

	// The rest is of the cards whose outcome is final.
	totals      [failed + 1]int
	listed      []*entry // the last that were not good
	lacksExpiry bool
	shortfall   console.Shortfall
	// withLosses counts the cards with a value that the format could not carry, and firstWithLosses has the first few.
	withLosses      int
	firstWithLosses console.Cards
	// lastFailure is why the last card that failed could not be read. lastCountedFailure leaves out the uncounted.
	lastFailure, lastCountedFailure error
}

// add numbers a card. One that was read is then pending, and any other is final.
func (l *ledger) add(e *entry) {
	l.cards++
	e.number = l.cards
	if !e.uncounted {
		l.counted++
	}
	if e.readErr != nil {
		l.close(e)
		return
	}
	if l.remembers {
		e.sameAs = l.recent.add(e.id, e.number)
	}
	l.pending = append(l.pending, e)
}

// update notes what the queue reports of a pending card, and returns its entry.
func (l *ledger) update(r deliver.Report) *entry {
	i := slices.IndexFunc(l.pending, func(e *entry) bool { return e.number == r.Number })
	e := l.pending[i]
	if r.Err != nil {
		e.misses = append(e.misses, deliver.Miss{Destination: r.Destination, Err: r.Err})
	}
	if r.Done {
		e.misses = r.Missed
		l.pending = slices.Delete(l.pending, i, i+1)
		l.shortfall.Add(r)
		l.close(e)
	}
	return e
}

// close takes an entry whose outcome is final.
func (l *ledger) close(e *entry) {
	l.totals[e.outcome()]++
	l.lacksExpiry = l.lacksExpiry || e.lacksExpiry
	if e.losses != nil {
		l.noteLosses(e)
	}
	switch {
	case e.readErr == nil:
		l.markReadLater(e)
	case e.uncounted:
		l.lastFailure = e.readErr
	default:
		l.lastFailure = e.readErr
		l.lastCountedFailure = e.readErr
	}
	if !l.lists || e.outcome() == good {
		return
	}
	if len(l.listed) == maxListed {
		l.listed = slices.Delete(l.listed, 0, 1)
	}
	l.listed = append(l.listed, e)
}

func (l *ledger) noteLosses(e *entry) {
	l.withLosses++
	if len(l.firstWithLosses) <= maxNumbers { // one more shows that they are too many to name
		l.firstWithLosses = append(l.firstWithLosses, e.number)
	}
}

// markReadLater lets each earlier failure of a card name the entry under which that was read.
func (l *ledger) markReadLater(read *entry) {
	for _, e := range l.listed {
		isOpen := e.readLaterAs == 0 && e.number < read.number
		if isOpen && e.isSameCard(read) && e.outcome() == failed {
			e.readLaterAs = read.number
		}
	}
}

// toLookAt returns the cards to look at again by their numbers, and how many earlier ones it has not kept.
func (l *ledger) toLookAt() (entries []*entry, leftOut int) {
	entries = slices.SortedFunc(slices.Values(l.listed), func(a, b *entry) int { return cmp.Compare(a.number, b.number) })
	return entries, l.totals[warned] + l.totals[failed] - len(entries)
}

// numbersOf returns the cards with an outcome that is not good, in order. It returns none unless it has kept them all.
func (l *ledger) numbersOf(o outcome) (numbers console.Cards) {
	for _, e := range l.listed {
		if e.outcome() == o {
			numbers = append(numbers, e.number)
		}
	}
	if len(numbers) < l.totals[o] {
		return nil
	}
	slices.Sort(numbers)
	return numbers
}

// stillToDeliver returns the cards in the queue, without those whose delivery has failed already.
func (l *ledger) stillToDeliver() (numbers console.Cards) {
	for _, e := range l.pending {
		if e.outcome() != failed {
			numbers = append(numbers, e.number)
		}
	}
	return numbers
}
