package ledger

import (
	"fmt"
	"slices"
	"time"

	"egk/internal/deliver"
	"egk/internal/lang"
	"egk/internal/record"
)

// Entry is all that is known of one card, or of one stored record. The screen, the sound, the log, the trace, the
// closing words and the exit status take its outcome and its reasons from here, and from nowhere else.
type Entry struct {
	// Number counts the cards of a run from 1. The ledger sets it.
	Number uint
	At     time.Time
	Slot   string
	// ICCSN is the card's serial number. It is "" for a KVK, and for a read that has not got that far.
	ICCSN string
	// Uncounted is set for a card that uses up none of --count.
	Uncounted bool
	// LacksExpiry is set for an eGK that --expiry would have told more of.
	LacksExpiry bool

	holder  string // "" if the name is not known
	reasons []Reason
	// identity is the zero one for a card that was not read.
	identity identity
	// misses are the destinations that are known not to have got the card, or not for certain.
	misses []deliver.Miss
	// hasArrived is set once a destination has got the card, or may have.
	hasArrived bool
	// lastNamed is the last card before this one whose holder is known. It places a card without a name.
	lastNamed neighbour
}

// neighbour is an earlier card that can be found in the stack by its holder's name.
type neighbour struct {
	number uint
	holder string
}

// Holder returns the holder's name, or "" if that is not known.
func (e *Entry) Holder() string { return e.holder }

// SetHolder notes the holder's name. It bounds that, as the ledger may keep it. No real one is that long.
func (e *Entry) SetHolder(name string) { e.holder = fmt.Sprintf("%.150s", name) }

// SetRecord notes what tells the card from others, and what its record warns of.
func (e *Entry) SetRecord(r *record.Record) {
	e.identity = identityOf(e.ICCSN, r)
	for _, warning := range r.Warnings {
		e.add(Reason{Kind: Warning, Text: warning.Message, Code: warning.Code})
	}
}

// Note adds a reason of this kind for each text.
func (e *Entry) Note(kind Kind, texts ...lang.Text) {
	for _, text := range texts {
		e.add(Reason{Kind: kind, Text: text})
	}
}

// Fail notes why the card has failed, in place of any earlier cause.
func (e *Entry) Fail(err error) {
	e.drop(Failure)
	e.add(Reason{Kind: Failure, Text: lang.ErrorText(err), Err: err})
}

// add keeps the reasons in the order of their kinds.
func (e *Entry) add(r Reason) {
	e.reasons = append(e.reasons, r)
	slices.SortStableFunc(e.reasons, func(a, b Reason) int { return int(a.Kind - b.Kind) })
}

func (e *Entry) drop(kind Kind) {
	e.reasons = slices.DeleteFunc(e.reasons, func(r Reason) bool { return r.Kind == kind })
}

// Reasons returns all that there is to say against the card, or only the reasons of some kinds.
func (e *Entry) Reasons(kinds ...Kind) Reasons {
	isOther := func(r Reason) bool { return kinds != nil && !slices.Contains(kinds, r.Kind) }
	return slices.DeleteFunc(slices.Clone(e.reasons), isOther)
}

// Reason returns the first reason of a kind, or the zero one.
func (e *Entry) Reason(kind Kind) Reason {
	for _, r := range e.reasons {
		if r.Kind == kind {
			return r
		}
	}
	return Reason{}
}

func (e *Entry) has(kind Kind) bool { return e.Reason(kind).Kind == kind }

// Err returns why the card has failed, or nil.
func (e *Entry) Err() error { return e.Reason(Failure).Err }

// Outcome returns the worst that any of the reasons makes of the card.
func (e *Entry) Outcome() Outcome {
	worst := Good
	for _, r := range e.reasons {
		worst = max(worst, r.Kind.outcome())
	}
	return worst
}

// Misses returns how many destinations are known not to have got the card.
func (e *Entry) Misses() int { return len(e.misses) }

func (e *Entry) wasRead() bool { return e.identity != identity{} }

// isSameCard reports whether a later entry, which was read, is of this card.
func (e *Entry) isSameCard(later *Entry) bool {
	if e.wasRead() {
		return e.identity.card == later.identity.card
	}
	return e.ICCSN != "" && e.ICCSN == later.ICCSN
}
