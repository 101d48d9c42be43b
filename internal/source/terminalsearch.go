package source

import (
	"cmp"
	"context"
	"errors"
	"time"

	"egk/internal/apdu"
	"egk/internal/egk"
	"egk/internal/lang"
	"egk/internal/sys/worker"
)

// pollPause paces the questions to a terminal, which has no events.
const pollPause = 100 * time.Millisecond

// terminalSearch looks for a card in a terminal. It passes over those that are not wanted for as long as it
// may wait.
type terminalSearch struct {
	terminal *Terminal
	deadline Deadline
	request  Request
	// failures are the disturbances that the card in the slot has had so far.
	failures []error
	// reported is why the last poll found no card to take, as the user has been told.
	reported error
}

func (t *Terminal) search(request Request) finder {
	return &terminalSearch{terminal: t, request: request, deadline: request.Deadline()}
}

func (s *terminalSearch) connect(ctx context.Context, a access) (*Connection, error) {
	for {
		c, err := s.terminal.activate(ctx, a)
		err = keepObstacle(err, s.reported)
		if err == nil && s.deadline.Waiting() && !s.terminal.mobile {
			err = s.identify(ctx, c, &a)
			noOtherCame := !s.deadline.Waiting() && errors.Is(err, egk.ErrNotInsurance)
			isBlamed := errors.Is(TimeUp(err, s.request), egk.ErrNotInsurance)
			if noOtherCame && (s.request.AnyCard || (s.request.BlamedCard && isBlamed)) {
				continue
			}
		}
		switch {
		case err == nil:
			c.probes = s.failures
			return c, nil
		case lang.IsAny(err, apdu.ErrBusy, context.Canceled) || !worthWaiting(err):
			return nil, err
		case !s.deadline.Waiting():
			return nil, TimeUp(s.terminal.explainEmptySlot(ctx, err), s.request)
		}
		s.reportPassedOver(s.terminal.explainEmptySlot(ctx, err))
		s.deadline.Announce()
		if ended := worker.Pause(ctx, pollPause); ended != nil {
			return nil, keepObstacle(ended, err)
		}
	}
}

// reportPassedOver tells the user of a card that is not taken, once. A failure in passing is tried again, and
// is no news.
func (s *terminalSearch) reportPassedOver(why error) {
	if egk.Transient(why) && len(s.failures) > 0 {
		return
	}
	isEmpty := lang.IsAny(why, apdu.ErrNoCard, apdu.ErrRemoved) && !errors.Is(why, ErrOtherSlot)
	if !isEmpty && !SameCause(why, s.reported) {
		s.deadline.PassOver(s.terminal.name, why)
	}
	s.reported = why
	if isEmpty {
		s.reported = nil
	}
}

// identify returns nil for a card that is wanted. It lets go of any other, waits for it to be taken out, and
// says why. A verdict that a disturbance may have caused is not believed at once.
func (s *terminalSearch) identify(ctx context.Context, c *Connection, a *access) error {
	id, err := c.Identify(egk.Gentle)
	wanted := id.Kind.Insurance() || (s.request.AnyCard && isPracticeCard(id.Err()))
	if err == nil && wanted {
		return nil
	}
	c.close(err)
	err = cmp.Or(err, id.Err())
	if egk.Transient(err) && len(s.failures) < maxTries {
		s.failures = append(s.failures, c.withReadSize(err))
		a.learn(c, err)
		return err
	}
	if !worthWaiting(err) || errors.Is(err, apdu.ErrBusy) {
		return err
	}
	s.failures = nil
	s.reported = nil // it is another card than the last
	s.reportPassedOver(err)
	s.deadline.Announce()
	return cmp.Or(keepObstacle(s.terminal.awaitRemoval(ctx, s.deadline.Waiting), err), err)
}

// terminalSlot is the slot of a chosen card.
type terminalSlot struct {
	terminal *Terminal
	// back is when a card that was picked up has to be back. It is nil unless one was.
	back *Deadline
}

func (s *terminalSlot) connect(ctx context.Context, a access) (*Connection, error) {
	back := s.back
	s.back = nil
	for {
		c, err := s.terminal.activate(ctx, a)
		switch {
		case back == nil, !lang.IsAny(err, errEmptySlot, apdu.ErrMute):
			return c, s.terminal.explainEmptySlot(ctx, err)
		case !back.Waiting():
			return nil, notBack(s.terminal.options.Timeout)
		}
		if err := worker.Pause(ctx, pollPause); err != nil {
			return nil, err
		}
	}
}

func (s *terminalSlot) lend(_ context.Context, ask func() error) error {
	err := ask()
	s.back = &Deadline{at: time.Now().Add(s.terminal.options.Timeout)}
	return err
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
		if err := worker.Pause(ctx, pollPause); err != nil {
			return err
		}
	}
	return nil
}

// explainEmptySlot says more of an empty slot. The second may hold an HBA, so it is only asked about, and
// never activated.
func (t *Terminal) explainEmptySlot(ctx context.Context, err error) error {
	switch {
	case !errors.Is(err, errEmptySlot):
		return err
	case t.mobile:
		return ErrNoRecord
	case t.device.Slot == 1:
		slots, _ := t.commands(ctx).Occupied() // it is only a hint
		if len(slots) > 1 && slots[1] {
			return ErrOtherSlot
		}
	}
	return err
}
