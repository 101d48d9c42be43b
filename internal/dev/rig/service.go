package rig

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"egk/internal/apdu"
	"egk/internal/pcsc"
	"egk/internal/source"
	"egk/internal/sys/worker"
)

// Readers returns the rig as PC/SC readers within this process, without a
// service. Inside testing/synctest, no wait takes real time.
func (r *Rig) Readers(selector string, options source.Options) source.Direct {
	options.Timeout = cmp.Or(options.Timeout, defaultTimeout)
	options.Devices = r.Devices()
	return source.PCSC(selector, options)
}

const defaultTimeout = 10 * time.Second

type service struct{ *Rig }

func (s service) Monitor(ctx context.Context) (source.Monitor, error) { return s, s.delay(ctx, 1, 0) }

func (service) Close() {}

func (s service) Readers(ctx context.Context) (list []pcsc.Reader, err error) {
	if err := s.delay(ctx, 2, 0); err != nil {
		return nil, err
	}
	s.peek(func(state *State) { list, err = state.readers() })
	return list, err
}

func (s *State) readers() (list []pcsc.Reader, err error) {
	if s.Unplugged {
		return nil, pcsc.ErrNoService
	}
	for i, slot := range s.Slots {
		// Two events a change, as a swap counts in pcscd.
		r := pcsc.Reader{
			Name:    cmp.Or(slot.Name, fmt.Sprint("Slot ", i)),
			Present: slot.Card != nil,
			InUse:   slot.Shared || time.Now().Before(slot.BusyUntil),
			Events:  uint16(2 * slot.events),
		}
		if r.Present {
			r.ATR = slot.Card.Image.ATR
		}
		list = append(list, r)
	}
	return list, nil
}

func (s service) Wait(ctx context.Context, seen []pcsc.Reader, limit time.Duration) error {
	defer context.AfterFunc(ctx, func() { s.With(func(*State) {}) })()
	s.Await(limit, func(state *State) bool {
		now, _ := state.readers() // without a service there are none, which is a change
		return ctx.Err() != nil || !slices.EqualFunc(seen, now, func(a, b pcsc.Reader) bool { return a.Events == b.Events })
	})
	return cmp.Or(s.delay(ctx, 1, 0), context.Cause(ctx))
}

func (s service) Card(ctx context.Context, reader pcsc.Reader) (source.Card, error) {
	all, err := s.Readers(ctx)
	if err != nil {
		return nil, err
	}
	index := slices.IndexFunc(all, func(r pcsc.Reader) bool { return r.Name == reader.Name })
	s.With(func(state *State) { state.Overlaps += state.Held })
	return &slotCard{Rig: s.Rig, reader: reader, slot: index, inUse: all[index].InUse}, nil
}

// slotCard is the way to the card in a slot.
type slotCard struct {
	*Rig
	reader pcsc.Reader
	slot   int
	inUse  bool
	card   *Card // set once the transaction has begun
}

func (c *slotCard) InUse() bool { return c.inUse }

func (c *slotCard) Connect(ctx context.Context) error {
	if err := c.delay(ctx, 1, c.slowness().Connect); err != nil {
		return err
	}
	var slot Slot
	c.peek(func(state *State) { slot = state.Slots[c.slot] })
	switch left := time.Until(slot.BusyUntil); {
	case left <= 0:
		return nil
	case slot.Exclusive:
		return apdu.ErrBusy
	default: // a transaction is waited for
		return worker.Pause(ctx, left)
	}
}

func (c *slotCard) Begin(ctx context.Context) error {
	err := c.delay(ctx, 2, 0)
	if err != nil {
		return err
	}
	c.With(func(state *State) {
		now, _ := state.readers() // as above
		switch card := state.Slots[c.slot].Card; {
		case now == nil || !now[c.slot].StillHolds(c.reader):
			err = apdu.ErrRemoved
		case card.Mute:
			err = apdu.ErrMute
		default:
			c.card = card
			state.Held++
		}
	})
	return err
}

func (c *slotCard) Transmitter(ctx context.Context) apdu.Transmitter {
	return apdu.TransmitFunc(func(command []byte) ([]byte, error) {
		_ = c.delay(ctx, 1, 0) // the end of ctx is told below
		var gone, unplugged bool
		c.peek(func(state *State) { gone, unplugged = state.Slots[c.slot].Card != c.card, state.Unplugged })
		switch {
		case ctx.Err() != nil:
			return nil, context.Cause(ctx)
		case unplugged:
			return nil, pcsc.ErrNoService
		case gone:
			return nil, apdu.ErrRemoved
		}
		return c.transmit(c.slot, command)
	})
}

func (c *slotCard) Close(ctx context.Context, reset bool) {
	if c.card == nil {
		return
	}
	defer func() { _ = c.delay(ctx, 3, c.slowness().Release) }() // Ctrl-C only shortens it
	c.With(func(state *State) {
		state.Held--
		if reset {
			c.card.reset()
		}
	})
}
