package source

import (
	"context"
	"crypto/sha256"
	"errors"
	"time"

	"egk/internal/egk"
)

// EventKind is what happened while watching.
type EventKind int

// The kinds of event.
const (
	Ready      EventKind = iota // there are slots to watch
	CardRead                    // Reading or Err is set
	PassedOver                  // a card of the practice; Err says which
	Removed                     // the card was taken out
	Trouble                     // the reader or service is gone; Err says how
)

// Event is something that Watch reports.
type Event struct {
	Kind    EventKind
	Slot    string
	Reading Reading
	Err     error
}

// reopenPause is the time between tries to get a reader or service back.
const reopenPause = 500 * time.Millisecond

// isPracticeCard reports whether an error says that the card is an HBA or an SMC.
func isPracticeCard(err error) bool {
	other, ok := errors.AsType[egk.NotInsuranceError](err)
	return ok && other.Kind != egk.Unknown
}

func cardEvent(slot string, reading Reading, err error) Event {
	if isPracticeCard(err) {
		return Event{Kind: PassedOver, Slot: slot, Err: err}
	}
	return Event{Kind: CardRead, Slot: slot, Reading: reading, Err: err}
}

// fingerprint tells whether a card found after an outage is the one that was
// there before it, and so has been reported already.
func (e Event) fingerprint() [sha256.Size]byte {
	if e.Err != nil {
		return sha256.Sum256([]byte(e.Err.Error()))
	}
	return e.Reading.Image.Digest()
}

func emit(ctx context.Context, events chan<- Event, e Event) {
	if ctx.Err() != nil {
		return // the event may only tell of the cancelling
	}
	select {
	case events <- e:
	case <-ctx.Done():
	}
}
