package source

import (
	"context"
	"errors"

	"egk/internal/apdu"
	"egk/internal/ctapi"
	"egk/internal/lang"
)

// ErrMobile reports a terminal that has nothing to watch.
var ErrMobile = lang.New("this is a mobile terminal, whose records are stored and not inserted")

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
		mobile, err := t.Open(ctx)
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
		// This takes up to a second if there is no card.
		first, err := w.activate(ctx, w.request.access())
		switch {
		case err == nil, errors.Is(err, apdu.ErrMute):
			w.readCard(ctx, first, err)
			if err := w.awaitRemoval(ctx, func() bool { return true }); err != nil {
				return err
			}
			w.emit(ctx, Event{Kind: Removed, Slot: w.name})
		case !isAny(err, apdu.ErrNoCard, ctapi.ErrCancelled):
			return err
		}
		w.last = nil
		if err := pause(ctx, pollPause); err != nil {
			return err
		}
	}
}

// readCard takes the outcome of activating the card for its first try.
func (w *terminalWatcher) readCard(ctx context.Context, first *Connection, failure error) {
	session := NewSession(w.Terminal, w.request)
	session.search = activated{first, failure}
	event := w.read(ctx, w.name, session)
	w.card(ctx, event, w.last)
	w.last = &event
}

// activated is a card that has been found already.
type activated struct {
	connection *Connection
	err        error
}

func (a activated) connect(context.Context, access) (*Connection, error) { return a.connection, a.err }
