package source

import (
	"context"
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
	reporter
	last *Event // of the card that is in the slot, as far as is known
}

// Watch asks the terminal in turn for a card and for its removal.
func (t *Terminal) Watch(ctx context.Context, request Request, events chan<- Event) error {
	w := terminalWatcher{Terminal: t, request: request, reporter: reporter{events: events}}
	for ctx.Err() == nil {
		mobile, err := t.Mobile(ctx)
		if mobile {
			return ErrMobile
		}
		if err != nil && !w.started {
			return err
		}
		if err == nil {
			w.health(ctx, nil)
			err = w.run(ctx)
		}
		w.health(ctx, err)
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
		w.last = nil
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
	w.card(ctx, event, w.last)
	w.last = &event
	return true, nil
}

func (w *terminalWatcher) awaitRemoval(ctx context.Context) error {
	for {
		present, err := w.commands(ctx).Present()
		if err != nil {
			return err
		}
		if !present {
			w.emit(ctx, Event{Kind: Removed, Slot: w.name})
			return nil
		}
		if err := pause(ctx, pollPause); err != nil {
			return err
		}
	}
}
