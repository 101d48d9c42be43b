package ctapi

import (
	"errors"

	"egk/internal/apdu"
	"egk/internal/lang"
)

// Commands to the terminal itself (CT-BCS; gemLF_Impl_eGK Tabelle 12).
const (
	Class         = 0x20
	InsReset      = 0x11
	InsRequestICC = 0x12
	InsGetStatus  = 0x13
	InsEjectICC   = 0x15
)

// Answers of the terminal. Their meaning depends on the command.
const (
	StatusProcessorCard apdu.Status = 0x9001 // to EJECT ICC: the card was taken out
	StatusOlderMobile   apdu.Status = 0x9500 // gemLF_Impl_eGK 3.1
	StatusMobile        apdu.Status = 0x9501 // the KBV's Anforderungskatalog KVDT, P2-180
	StatusTimeUp        apdu.Status = 0x6200
	StatusActive        apdu.Status = 0x6201
	StatusResetFailed   apdu.Status = 0x6400
	StatusCancelled     apdu.Status = 0x6401
)

// IsMobile reports whether an answer to RESET CT is that of a mobile terminal.
func IsMobile(s apdu.Status) bool { return s == StatusMobile || s == StatusOlderMobile }

// ErrCancelled reports that someone pressed the terminal's cancel key.
var ErrCancelled = lang.New("the request for a card was cancelled at the terminal")

// Terminal gives commands to a terminal, about one of its slots, and remembers
// which ones it does not take. A locked one answers apdu.NotAllowed.
type Terminal struct {
	apdu.Transmitter
	Slot uint8 // from 1

	noTimer                bool
	hasStatus, hasNoStatus bool
}

func (t *Terminal) send(command ...byte) (apdu.Response, error) {
	raw, err := t.Transmit(append([]byte{Class}, command...))
	if err != nil {
		return apdu.Response{}, err
	}
	return apdu.ParseResponse(raw)
}

// sendTimed sends a command with a waiting time. Some terminals refuse that, and
// take the command without.
func (t *Terminal) sendTimed(ins, seconds byte) (apdu.Status, error) {
	refused := func(r apdu.Response) bool { return r.Status == apdu.NotAllowed || r.Status == apdu.WrongLength }
	if !t.noTimer {
		if r, err := t.send(ins, t.Slot, 0x00, 0x01, seconds); !refused(r) {
			return r.Status, err
		}
	}
	r, err := t.send(ins, t.Slot, 0x00, 0x00)
	t.noTimer = err == nil && !refused(r) // a locked terminal refuses both
	return r.Status, err
}

// Reset resets the terminal, which tells whether it is a mobile one
// (gemLF_Impl_eGK 3.1). Any other answer is a stationary terminal's: some
// libraries reset the card instead, and report on that.
func (t *Terminal) Reset() (mobile bool, err error) {
	r, err := t.send(InsReset, 0x00, 0x00, 0x00)
	if r.Status == apdu.NotAllowed {
		return false, r.Status
	}
	return IsMobile(r.Status), err
}

// Chip is what a terminal takes a card for.
type Chip int

// The kinds of chip. A terminal does not tell that of a card which was active already.
const (
	UnknownChip Chip = iota
	MemoryChip
	ProcessorChip
)

// Request waits up to a second for a card and activates it. A longer wait would
// delay Ctrl-C, and mobile terminals take no other.
func (t *Terminal) Request() (Chip, error) {
	status, err := t.sendTimed(InsRequestICC, 1)
	if err != nil {
		return UnknownChip, err
	}
	switch status {
	case apdu.OK:
		return MemoryChip, nil
	case StatusProcessorCard:
		return ProcessorChip, nil
	case StatusActive:
		return UnknownChip, nil
	case StatusTimeUp, apdu.CardAbsent:
		return UnknownChip, apdu.ErrNoCard
	case StatusResetFailed:
		return UnknownChip, lang.Errorf("%w (6400)", apdu.ErrMute)
	case StatusCancelled:
		return UnknownChip, ErrCancelled
	default:
		return UnknownChip, lang.Errorf("REQUEST ICC failed: %w", status)
	}
}

// ResetCard resets the card, which makes it forget a PIN.
func (t *Terminal) ResetCard() error {
	_, err := t.send(InsReset, t.Slot, 0x00, 0x00)
	return err
}

// Eject deactivates the card, and waits that many seconds for its removal.
func (t *Terminal) Eject(seconds byte) (apdu.Status, error) { return t.sendTimed(InsEjectICC, seconds) }

// Occupied asks for each slot whether it holds a card, which touches none. It
// returns nil if the terminal or its library cannot tell.
func (t *Terminal) Occupied() (slots []bool, err error) {
	if t.hasNoStatus {
		return nil, nil
	}
	r, err := t.send(InsGetStatus, 0x00, 0x80, 0x00)
	if err != nil && (t.hasStatus || !errors.Is(err, apdu.ErrTransmission)) {
		return nil, err
	}
	if len(r.Data) > 2 && r.Data[0] == 0x80 { // some terminals send a tag and a length
		r.Data = r.Data[2:]
	}
	if r.Status != apdu.OK || len(r.Data) == 0 {
		t.hasNoStatus = !t.hasStatus
		return nil, nil //nolint:nilerr // some drivers fail a command that their terminal does not know
	}
	t.hasStatus = true
	for _, state := range r.Data {
		slots = append(slots, state&0x01 != 0)
	}
	return slots, nil
}

// Present reports whether the card that was ejected is still in the slot.
func (t *Terminal) Present() (bool, error) {
	slots, err := t.Occupied()
	if err != nil {
		return false, err
	}
	if int(t.Slot) <= len(slots) {
		return slots[t.Slot-1], nil
	}
	// A terminal without GET STATUS may tell in answer to EJECT ICC.
	status, err := t.Eject(1)
	if err != nil || status == StatusProcessorCard || status == StatusTimeUp {
		return status == StatusTimeUp, err
	}
	_, err = t.Request()
	return !errors.Is(err, apdu.ErrNoCard), nil
}
