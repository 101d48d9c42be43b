package source

import (
	"context"
	"errors"
	"time"

	"egk/internal/apdu"
	"egk/internal/egk"
	"egk/internal/konnektor"
	"egk/internal/lang"
	"egk/internal/sys/worker"
)

// EventKind is what happened while watching.
type EventKind int

// The kinds of event.
const (
	Ready        EventKind = iota // there are slots to watch
	Arrived                       // a card is being read; another event for its slot follows
	Resting                       // it was there before an outage, or before an unattended start
	CardRead                      // Reading or Err is set
	PassedOver                    // a card of the practice; Err says which
	Twin                          // a card that another slot shows too, or that yields to an inserted one
	Held                          // another program holds the card, and egk keeps trying
	Removed                       // the card was taken out
	Trouble                       // the reader or service is gone; Err says how
	AllDesks                      // several terminals of a Konnektor are watched, as none was chosen; Slot names them
	Unrecognised                  // a card that a Konnektor does not know is in doubt: it may be the terminal's own; Err says so
	StillInDoubt                  // a card that was Unrecognised is still in its slot at the end of the watch
	Stalled                       // a card that has Arrived waits for a Trouble to end; it arrives again when it is read
	Notice                        // a warning or a note, which the event's Notice has
)

// Event is something that Watch reports.
type Event struct {
	Kind    EventKind
	Slot    string
	Reading Reading
	Err     error
	Notice  lang.Notice
	// Uncounted marks a card that has failed, but uses up none of the cards that the user has asked for.
	Uncounted bool
}

// reopenPause is the time between tries to get a reader or service back.
const reopenPause = 500 * time.Millisecond

// isPracticeCard reports whether an error says that the card is an HBA or an SMC.
func isPracticeCard(err error) bool { return errors.Is(err, egk.ErrPracticeCard) }

func cardEvent(slot string, reading Reading, err error) Event {
	if isPracticeCard(err) {
		return Event{Kind: PassedOver, Slot: slot, Err: err}
	}
	return Event{Kind: CardRead, Slot: slot, Reading: reading, Err: err}
}

// SameCause reports whether two errors tell of the same trouble, perhaps in other words.
func SameCause(a, b error) bool {
	if a == nil || b == nil {
		return a == nil && b == nil
	}
	if first, isFault := errors.AsType[*konnektor.Fault](a); isFault {
		second, isFault := errors.AsType[*konnektor.Fault](b)
		return isFault && first.Code == second.Code
	}
	// Some errors are made anew each time, so only their text shows that they are the same.
	return errors.Is(b, rootCause(a)) || a.Error() == b.Error()
}

// rootCause returns what lies at the bottom of an error.
func rootCause(err error) error {
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		return rootCause(joined.Unwrap()[0])
	}
	if inner := errors.Unwrap(err); inner != nil {
		return rootCause(inner)
	}
	return err
}

// Reporter sends a watcher's events, without those that would only repeat.
type Reporter struct {
	request Request
	events  chan<- Event
	started bool
	trouble error
}

// NewReporter returns the reporter of one Watch.
func NewReporter(request Request, events chan<- Event) *Reporter {
	return &Reporter{request: request, events: events}
}

// Started reports whether the watch has got as far as its first Ready or Trouble.
func (r *Reporter) Started() bool { return r.started }

// Trouble returns what keeps the watch from reading cards, or nil.
func (r *Reporter) Trouble() error { return r.trouble }

// SetTrouble reports what keeps the watch from reading, or with nil that nothing does. It sends only a
// change.
func (r *Reporter) SetTrouble(ctx context.Context, trouble error) {
	if r.started && SameCause(trouble, r.trouble) {
		return
	}
	r.started = true
	r.trouble = trouble
	if trouble == nil {
		r.Send(ctx, Event{Kind: Ready})
	} else {
		r.Send(ctx, Event{Kind: Trouble, Err: trouble})
	}
}

// readWhileHeld reads a slot's card. While another program holds it, it keeps trying until the run ends.
func (r *Reporter) readWhileHeld(ctx context.Context, name string, read func(context.Context) (Reading, error)) Event {
	var held error
	for {
		reading, err := read(ctx)
		if !errors.Is(err, apdu.ErrBusy) || ctx.Err() != nil || r.request.IsFinishing() {
			return cardEvent(name, reading, worker.KeepCause(err, held))
		}
		if held == nil {
			r.Send(ctx, Event{Kind: Held, Slot: name, Err: err})
		}
		held = err
	}
}

// Send sends an event, unless ctx has ended.
func (r *Reporter) Send(ctx context.Context, e Event) {
	if ctx.Err() == nil {
		r.events <- e
	}
}

// SendResult sends what has come of a card, even after the run has ended.
func (r *Reporter) SendResult(e Event) { r.events <- e }
