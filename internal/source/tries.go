package source

import (
	"errors"
	"time"

	"egk/internal/apdu"
	"egk/internal/ctapi"
	"egk/internal/egk"
)

// Bounds of starting over.
const (
	maxTries = 3
	// tryPause lets the CCID driver notice a pulled card, which takes it up to 400 ms.
	tryPause  = 500 * time.Millisecond
	busyPause = 200 * time.Millisecond
	// openTime is for a terminal that cannot be opened, as its port is likelier
	// wrong than busy.
	openTime = 3 * time.Second
)

// waitedOut marks an apdu.ErrBusy that has had all its time already.
type waitedOut struct{ error }

func (e waitedOut) Unwrap() error { return e.error }

// tries decides whether a job starts over. A disturbance spends a try. A card that
// another program holds spends time instead, counted from when it was first found so.
type tries struct {
	timeout time.Duration
	// failed counts the tries that a disturbance has ended.
	failed int
	// busySince is when another program was first found to hold the card.
	busySince time.Time
}

func (t *tries) last() bool { return t.failed == maxTries-1 }

// after returns the pause before the next try, if there is to be one.
func (t *tries) after(err error) (wait time.Duration, again bool) {
	if _, over := errors.AsType[waitedOut](err); over {
		return 0, false
	}
	if !errors.Is(err, apdu.ErrBusy) {
		t.failed++
		return tryPause, egk.Transient(err) && t.failed < maxTries
	}
	if t.busySince.IsZero() {
		t.busySince = time.Now()
	}
	limit := t.timeout
	if errors.Is(err, ctapi.ErrCannotOpen) {
		limit = min(limit, openTime)
	}
	return busyPause, time.Since(t.busySince) < limit
}
