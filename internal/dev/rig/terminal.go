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
	return source.NewTerminal("rig", func(context.Context) (source.Driver, error) {
		r.With(func(s *State) { s.Open++ })
		return driver{r}, nil
	}, options)
}

type driver struct{ *Rig }

func (d driver) Close() { d.With(func(s *State) { s.Open-- }) }

func (d driver) Transmitter(ctx context.Context, to ctapi.Address) apdu.Transmitter {
	return apdu.TransmitFunc(func(command []byte) ([]byte, error) {
		if ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
		return d.data(to, command)
	})
}

// data is CT_data.
func (r *Rig) data(to ctapi.Address, command []byte) ([]byte, error) {
	var unplugged, inactive bool
	r.With(func(s *State) { unplugged, inactive = s.Unplugged, s.Slots[0].Card != nil && !s.Slots[0].Active })
	switch {
	case unplugged:
		return nil, apdu.ErrTransmission
	case to == ctapi.ToTerminal:
		return r.terminalCommand(command), nil
	case inactive:
		return status(apdu.CardInactive), nil
	}
	answer, err := r.transmit(0, command)
	switch {
	case errors.Is(err, apdu.ErrRemoved):
		return status(apdu.CardAbsent), nil
	case errors.Is(err, apdu.ErrReset):
		return status(apdu.CardInactive), nil
	default:
		return answer, err
	}
}

func (r *Rig) terminalCommand(raw []byte) (answer []byte) {
	command, _ := apdu.Parse(raw) // a malformed one has no waiting time
	if len(command.Data) == 1 && command.Data[0] > 0 {
		r.Await(time.Duration(command.Data[0])*time.Second, func(s *State) bool {
			return s.Mobile || (s.Slots[0].Card != nil) == (command.Ins == ctapi.InsRequestICC)
		})
	}
	r.With(func(s *State) { answer = s.terminalAnswer(command).Bytes() })
	return answer
}

func (s *State) terminalAnswer(command apdu.Command) (r apdu.Response) {
	slot := &s.Slots[0]
	r.Status = apdu.OK
	switch {
	case command.Ins == ctapi.InsReset && command.P1 == 0:
		if s.Mobile {
			r.Status = 0x9501
		}
		r.Status = cmp.Or(s.ResetAnswer, r.Status)
	case command.Ins == ctapi.InsReset, command.Ins == ctapi.InsRequestICC:
		r.Status = s.activate()
	case command.Ins == ctapi.InsEjectICC:
		slot.Active = false
		if len(command.Data) == 1 && command.Data[0] > 0 && !s.Mobile {
			slot.seen, r.Status = slot.events, ctapi.StatusTimeUp
			if slot.Card == nil {
				r.Status = ctapi.StatusProcessorCard
			}
		}
	case command.Ins == ctapi.InsGetStatus && !s.NoGetStatus:
		slot.seen, r.Data = slot.events, []byte{0x80, 0x01, 0x00}
		if slot.Card != nil {
			r.Data[2] = 0x03
		}
	default:
		r.Status = apdu.UnknownIns
	}
	return r
}

func (s *State) activate() apdu.Status {
	slot := &s.Slots[0]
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
