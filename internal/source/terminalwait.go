package source

import (
	"cmp"
	"context"
	"errors"
	"time"

	"egk/internal/apdu"
	"egk/internal/egk"
)

// pollPause paces the questions to a terminal, which has no events.
const pollPause = 100 * time.Millisecond

// connect passes over the cards that are not wanted for as long as it may wait.
func (t *Terminal) connect(ctx context.Context, request Request) (*Connection, error) {
	for doubted := false; ; {
		c, err := t.activate(ctx, request)
		if err == nil && request.waiting() && !t.mobile {
			err = t.screen(c, request)
			// A verdict that a disturbance may have caused is not waited on the first time.
			doubted = egk.Transient(err) && !doubted
			if worthWaiting(err) && !doubted {
				err = cmp.Or(t.awaitRemoval(ctx, request.waiting), err)
			}
			if request.AnyCard && !request.waiting() && errors.Is(err, egk.ErrNotInsurance) {
				continue // no other has come, so this one will do
			}
		}
		switch {
		case err == nil:
			return c, nil
		case errors.Is(err, apdu.ErrBusy) || !worthWaiting(err):
			return nil, err
		case !request.waiting():
			return nil, t.explain(ctx, timeUp(err, request))
		}
		if err := pause(ctx, pollPause); err != nil {
			return nil, err
		}
	}
}

// screen lets go of a card that is not wanted, and says why.
func (t *Terminal) screen(c *Connection, request Request) error {
	id, err := c.Identify(egk.Gentle)
	if err == nil && (id.Kind.Insurance() || request.AnyCard && isPracticeCard(id.Err())) {
		return nil
	}
	c.close(err)
	return cmp.Or(err, id.Err())
}

// awaitRemoval returns when the slot is empty, or when it is not to go on.
func (t *Terminal) awaitRemoval(ctx context.Context, goOn func() bool) error {
	for goOn() {
		if _, err := t.Open(ctx); err != nil {
			return err
		}
		present, err := t.commands(ctx).Present()
		if err != nil || !present {
			return err
		}
		if err := pause(ctx, pollPause); err != nil {
			return err
		}
	}
	return nil
}

// explain says more of an empty slot. The second may hold an HBA, so it is only
// asked about, and never activated.
func (t *Terminal) explain(ctx context.Context, err error) error {
	switch {
	case !errors.Is(err, errEmptySlot):
		return err
	case t.mobile:
		return ErrNoRecord
	case t.device.Slot == 1:
		if slots, _ := t.commands(ctx).Occupied(); len(slots) > 1 && slots[1] { // it is only a hint
			return ErrOtherSlot
		}
	}
	return err
}
