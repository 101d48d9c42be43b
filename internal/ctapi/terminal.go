package ctapi

import (
	"errors"
	"fmt"

	"egk/internal/apdu"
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
var ErrCancelled = errors.New("the request for a card was cancelled at the terminal")

// Terminal gives commands to a terminal, about its first slot. A locked one
// answers apdu.NotAllowed.
type Terminal struct{ apdu.Transmitter }

func (t Terminal) send(command ...byte) (apdu.Response, error) {
	raw, err := t.Transmit(append([]byte{Class}, command...))
	if err != nil {
		return apdu.Response{}, err
	}
	return apdu.ParseResponse(raw)
}

// Reset resets the terminal, which tells whether it is a mobile one
// (gemLF_Impl_eGK 3.1).
func (t Terminal) Reset() (mobile bool, err error) {
	r, err := t.send(InsReset, 0x00, 0x00, 0x00)
	if err == nil && r.Status != apdu.OK && !IsMobile(r.Status) {
		err = fmt.Errorf("%w to RESET CT as it should: %w", ErrNoTerminal, r.Status)
	}
	return IsMobile(r.Status), err
}

// Request waits up to a second for a card and activates it. It reports whether
// the terminal takes it for a memory card. A longer wait would delay Ctrl-C,
// and mobile terminals take no other.
func (t Terminal) Request() (memory bool, err error) {
	r, err := t.send(InsRequestICC, 0x01, 0x00, 0x01, 0x01)
	if err != nil {
		return false, err
	}
	switch r.Status {
	case apdu.OK, StatusProcessorCard, StatusActive:
		return r.Status == apdu.OK, nil
	case StatusTimeUp, apdu.CardAbsent:
		return false, apdu.ErrNoCard
	case StatusResetFailed:
		return false, fmt.Errorf("%w (6400)", apdu.ErrMute)
	case StatusCancelled:
		return false, ErrCancelled
	default:
		return false, fmt.Errorf("REQUEST ICC failed: %w", r.Status)
	}
}

// ResetCard resets the card, which makes it forget a PIN.
func (t Terminal) ResetCard() error {
	_, err := t.send(InsReset, 0x01, 0x00, 0x00)
	return err
}

// Eject deactivates the card, and waits that many seconds for its removal.
func (t Terminal) Eject(seconds byte) (apdu.Status, error) {
	r, err := t.send(InsEjectICC, 0x01, 0x00, 0x01, seconds)
	return r.Status, err
}

// Present reports whether the card that was ejected is still in the slot.
func (t Terminal) Present() (bool, error) {
	r, err := t.send(InsGetStatus, 0x00, 0x80, 0x00)
	if err != nil {
		return false, err
	}
	if len(r.Data) > 2 && r.Data[0] == 0x80 { // some terminals send a TLV header
		r.Data = r.Data[2:]
	}
	if r.Status == apdu.OK && len(r.Data) > 0 {
		return r.Data[0]&0x01 != 0, nil
	}
	// A terminal without GET STATUS may tell in answer to EJECT ICC.
	status, err := t.Eject(1)
	if err != nil || status != apdu.OK {
		return status != StatusProcessorCard, err
	}
	_, err = t.Request()
	if errors.Is(err, apdu.ErrNoCard) {
		return false, nil
	}
	return true, nil
}
