package source

import (
	"context"
	"crypto/sha256"
	"errors"
	"time"

	"egk/internal/apdu"
	"egk/internal/ctapi"
)

// ErrMobile reports a terminal that has nothing to watch.
var ErrMobile = errors.New("this is a mobile terminal, whose records are stored and not inserted")

type terminalWatcher struct {
	*Terminal
	request Request
	events  chan<- Event
	// last is the fingerprint of the card that is in the slot, as far as is known.
	last [sha256.Size]byte
}

// Watch asks the terminal in turn for a card and for its removal.
func (t *Terminal) Watch(ctx context.Context, request Request, events chan<- Event) error {
	w := terminalWatcher{Terminal: t, request: request, events: events}
	for started, troubled := false, false; ctx.Err() == nil; started = true {
		mobile, err := t.Mobile(ctx)
		if mobile {
			return ErrMobile
		}
		if err != nil && !started {
			return err
		}
		if err == nil {
			emit(ctx, events, Event{Kind: Ready})
			troubled, err = false, w.run(ctx)
		}
		if !troubled {
			emit(ctx, events, Event{Kind: Trouble, Err: err})
		}
		troubled = true
		t.Close()
		_ = pause(ctx, 2*reopenPause) // the loop notices the end of ctx
	}
	return nil
}

// run reads card after card until the terminal fails.
func (w *terminalWatcher) run(ctx context.Context) error {
	for {
		inserted, err := w.read(ctx)
		if err == nil && inserted {
			err = w.awaitRemoval(ctx)
		}
		if err != nil {
			return err
		}
		w.last = [sha256.Size]byte{}
		if err := pause(ctx, pollPause); err != nil {
			return err
		}
	}
}

// read reports the card that comes within a second, if one does.
func (w *terminalWatcher) read(ctx context.Context) (inserted bool, err error) {
	var reading Reading
	err = retry(ctx, w.request, func(request Request) (*Connection, error) {
		c, err := w.connect(ctx, request, time.Time{})
		inserted = inserted || err == nil || errors.Is(err, apdu.ErrMute)
		return c, err
	}, reading.take(w.request))
	if !inserted {
		if errors.Is(err, apdu.ErrNoCard) || errors.Is(err, ctapi.ErrCancelled) {
			return false, nil
		}
		return false, err
	}
	event := cardEvent(w.name, reading, err)
	if now := event.fingerprint(); now != w.last {
		w.last = now
		emit(ctx, w.events, event)
	}
	return true, nil
}

func (w *terminalWatcher) awaitRemoval(ctx context.Context) error {
	for {
		present, err := w.commands(ctx).Present()
		if err != nil {
			return err
		}
		if !present {
			emit(ctx, w.events, Event{Kind: Removed, Slot: w.name})
			return nil
		}
		if err := pause(ctx, pollPause); err != nil {
			return err
		}
	}
}
