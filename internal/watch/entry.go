package watch

import (
	"time"

	"egk/internal/deliver"
	"egk/internal/lang"
	"egk/internal/record"
)

// entry is all that is known of one insertion. The screen, the sound, the log, the trace, the
// summary and the exit status take the card's outcome from here, and from nowhere else.
type entry struct {
	number uint
	at     time.Time
	slot   string
	iccsn  string // "" for a KVK, and for a card that has not got that far
	holder string // "" if the name is not known
	// uncounted is set for a card that uses up none of --count.
	uncounted bool

	readErr  error // why there is no record; the rest is for a card that has one
	id       cardID
	warnings record.Warnings
	sameAs   uint // the number under which the run has first read the same card, or 0
	// lacksExpiry is set for an eGK that --expiry would have told more of.
	lacksExpiry bool
	misses      []deliver.Miss // so far
	// losses are the values that the format could not carry. They are no fault of the card's, so they leave its outcome alone.
	losses []lang.Text

	readLaterAs uint // the number under which a card that failed was then read, or 0
}

// outcome is how a card has fared.
type outcome int

const (
	good outcome = iota
	warned
	failed // it was not read, or has not reached every destination
)

func (e *entry) outcome() outcome {
	switch {
	case e.err() != nil:
		return failed
	case len(e.warnings) > 0, e.sameAs != 0:
		return warned
	default:
		return good
	}
}

// err returns why the card has failed, or nil.
func (e *entry) err() error {
	if e.readErr != nil || e.misses == nil {
		return e.readErr
	}
	return deliver.MissedError(e.misses)
}

// reasons returns all that makes the card one to look at again.
func (e *entry) reasons() []lang.Text {
	var reasons []lang.Text
	if err := e.err(); err != nil {
		reasons = append(reasons, lang.Textf("%v", err))
	}
	reasons = append(reasons, e.warnings.Messages()...)
	if e.sameAs != 0 {
		reasons = append(reasons, e.repeatWarning())
	}
	reasons = append(reasons, e.losses...)
	if e.readLaterAs != 0 {
		reasons = append(reasons, lang.Textf("it was read later, as card %d", e.readLaterAs))
	}
	return reasons
}

func (e *entry) repeatWarning() lang.Text { return lang.Textf("the same as card %d", e.sameAs) }

// isSameCard reports whether a later entry, which was read, is of this card.
func (e *entry) isSameCard(later *entry) bool {
	if e.readErr == nil {
		return e.id == later.id
	}
	return e.iccsn != "" && e.iccsn == later.iccsn
}
