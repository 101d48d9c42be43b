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

func (s service) Monitor(context.Context) (source.Monitor, error) { return s, nil }

func (service) Close() {}

func (s service) Readers(context.Context) (list []pcsc.Reader, err error) {
	s.sleep()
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
	return context.Cause(ctx)
}

func (s service) Connect(ctx context.Context, reader pcsc.Reader, patience time.Duration) (source.Card, error) {
	all, err := s.Readers(ctx)
	if err != nil {
		return nil, err
	}
	index := slices.IndexFunc(all, func(r pcsc.Reader) bool { return r.Name == reader.Name })
	var busy time.Duration
	s.With(func(state *State) {
		state.Overlaps += state.Held
		if slot := state.Slots[index]; !slot.Exclusive { // a transaction is waited for
			busy = min(patience, time.Until(slot.BusyUntil))
		}
	})
	if busy > 0 {
		if err := worker.Pause(ctx, busy); err != nil {
			return nil, err
		}
	}
	s.With(func(state *State) {
		now, _ := state.readers() // as above
		switch slot := state.Slots[index]; {
		case now == nil || !now[index].StillHolds(reader):
			err = apdu.ErrRemoved
		case time.Now().Before(slot.BusyUntil):
			err = apdu.ErrBusy
		case slot.Card.Mute:
			err = apdu.ErrMute
		default:
			state.Held++
		}
	})
	if err != nil {
		return nil, err
	}
	return heldCard{s.Rig, index, s.State().Slots[index].Card}, nil
}

type heldCard struct {
	*Rig
	slot int
	card *Card
}

func (c heldCard) Transmitter(ctx context.Context) apdu.Transmitter {
	return apdu.TransmitFunc(func(command []byte) ([]byte, error) {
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

func (c heldCard) Close(reset bool) {
	c.With(func(state *State) {
		state.Held--
		if reset {
			c.card.reset()
		}
	})
}
