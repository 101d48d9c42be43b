package rig

import (
	"cmp"
	"context"
	"errors"
	"time"

	"egk/internal/apdu"
	"egk/internal/ctapi"
	"egk/internal/source"
)

// Terminal returns the rig as a terminal within this process, without a library.
func (r *Rig) Terminal(options source.Options) *source.Terminal {
	options.Timeout = cmp.Or(options.Timeout, defaultTimeout)
	options.Devices = r.Devices()
	return source.CTAPI(ctapi.Config{Library: "rig", Port: 1}, cmp.Or(r.State().UseSlot, 1), options)
}

// noLock cannot be made, and no test thereby takes the machine's own lock.
const noLock = "/nonexistent/lock"

// Devices returns the rig as both kinds of device within this process.
func (r *Rig) Devices() source.Devices {
	return source.Devices{
		Service:   service{r},
		WallClock: r.wallClock,
		LockFile:  cmp.Or(r.State().LockFile, noLock),
		OpenDriver: func(context.Context, ctapi.Config) (source.Driver, error) {
			r.With(func(s *State) { s.Open, s.linkLost = s.Open+1, false })
			return driver{r}, nil
		},
	}
}

type driver struct{ *Rig }

func (d driver) Close() { d.With(func(s *State) { s.Open-- }) }

func (d driver) Transmitter(ctx context.Context, to ctapi.Address) apdu.Transmitter {
	return apdu.TransmitFunc(func(command []byte) ([]byte, error) {
		if ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
		answer, err := d.data(to, command)
		if err := d.delay(ctx, 1, d.slownessOf(to, command)); err != nil {
			d.With(func(s *State) { s.linkLost = true }) // the library is still in the call that egk has given up on
			return nil, err
		}
		if errors.Is(err, apdu.ErrTransmission) {
			return nil, ctapi.ErrLinkLost
		}
		return answer, err
	})
}

func (d driver) slownessOf(to ctapi.Address, command []byte) time.Duration {
	switch {
	case to == ctapi.ToTerminal && command[1] == ctapi.InsRequestICC:
		return d.slowness().Connect
	case to == ctapi.ToTerminal && command[1] == ctapi.InsEjectICC:
		return d.slowness().Release
	default:
		return 0
	}
}

// data is CT_data.
func (r *Rig) data(to ctapi.Address, command []byte) ([]byte, error) {
	var down, inactive bool
	slot := min(int(to)/2, 1)
	r.With(func(s *State) {
		down = s.Unplugged || s.linkLost || (s.FailsGetStatus && to == ctapi.ToTerminal && command[1] == ctapi.InsGetStatus)
		inactive = s.Slots[slot].Card != nil && !s.Slots[slot].Active
	})
	switch {
	case down:
		return nil, apdu.ErrTransmission
	case to == ctapi.ToTerminal:
		return r.terminalCommand(command), nil
	case inactive:
		return status(apdu.CardInactive), nil
	}
	answer, err := r.transmit(slot, command)
	switch {
	case errors.Is(err, apdu.ErrRemoved):
		return status(apdu.CardAbsent), nil
	case errors.Is(err, apdu.ErrReset):
		return status(apdu.CardInactive), nil
	case errors.Is(err, apdu.ErrTransmission):
		r.With(func(s *State) { s.linkLost = s.NeedsInit })
	}
	return answer, err
}

func (r *Rig) terminalCommand(raw []byte) (answer []byte) {
	command, _ := apdu.Parse(raw) // a malformed one has no waiting time
	slot := min(int(command.P1)/2, 1)
	if refusal := r.State().TimerAnswer; refusal != 0 && len(command.Data) > 0 {
		return status(refusal)
	}
	if len(command.Data) == 1 && command.Data[0] > 0 {
		r.Await(time.Duration(command.Data[0])*time.Second, func(s *State) bool {
			return s.Mobile || (s.Slots[slot].Card != nil) == (command.Ins == ctapi.InsRequestICC)
		})
	}
	r.With(func(s *State) { answer = s.terminalAnswer(&s.Slots[slot], command).Bytes() })
	return answer
}

func (s *State) terminalAnswer(slot *Slot, command apdu.Command) apdu.Response {
	r := apdu.Response{Status: apdu.OK}
	switch {
	case command.Ins == ctapi.InsReset && command.P1 == 0:
		if s.Mobile {
			r.Status = 0x9501
		}
		r.Status = cmp.Or(s.ResetAnswer, r.Status)
	case command.Ins == ctapi.InsReset, command.Ins == ctapi.InsRequestICC:
		r.Status = s.activate(slot)
	case command.Ins == ctapi.InsEjectICC:
		slot.Active = false
		if len(command.Data) == 1 && command.Data[0] > 0 && !s.Mobile {
			slot.seen = slot.events
			r.Status = ctapi.StatusTimeUp
			if slot.Card == nil {
				r.Status = ctapi.StatusProcessorCard
			}
		}
	case command.Ins == ctapi.InsGetStatus && !s.NoGetStatus:
		r.Data = []byte{0x80, 0x02, 0x00, 0x00}
		for i := range s.Slots {
			s.Slots[i].seen = s.Slots[i].events
			if s.Slots[i].Card != nil {
				r.Data[2+i] = 0x03
			}
		}
	default:
		r.Status = apdu.UnknownIns
	}
	return r
}

func (s *State) activate(slot *Slot) apdu.Status {
	if s.Mobile && len(s.Records) > 0 {
		slot.put(NewCard(s.Records[0]))
	}
	if slot.Card == nil {
		slot.seen = slot.events
		return ctapi.StatusTimeUp
	}
	slot.Card.reset()
	slot.Active = !slot.Card.Mute
	switch {
	case s.RequestAnswer != 0:
		return s.RequestAnswer
	case slot.Card.Mute:
		return ctapi.StatusResetFailed
	case slot.Card.Image.Memory != nil:
		return apdu.OK
	default:
		return ctapi.StatusProcessorCard
	}
}
