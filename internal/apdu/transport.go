package apdu

import (
	"slices"

	"egk/internal/lang"
)

// Transmitter sends one command and returns the answer with its status word.
type Transmitter interface {
	Transmit(command []byte) ([]byte, error)
}

// TransmitFunc makes a Transmitter of a function.
type TransmitFunc func(command []byte) ([]byte, error)

// Transmit calls f.
func (f TransmitFunc) Transmit(command []byte) ([]byte, error) { return f(command) }

// What can go wrong between host and card, on any transport.
var (
	ErrNoCard       = lang.New("no card")
	ErrMute         = lang.New("the card does not answer")
	ErrRemoved      = lang.New("the card was removed")
	ErrReset        = lang.New("the card was reset during the read")
	ErrBusy         = lang.New("the card is in use by another program")
	ErrTransmission = lang.New("communication with the card failed")
)

// Response is an answer to a command.
type Response struct {
	Data   []byte
	Status Status
}

// ParseResponse splits an answer into data and status word.
func ParseResponse(raw []byte) (Response, error) {
	n := len(raw) - 2
	if n < 0 {
		return Response{}, lang.Errorf("%w: the reader's answer is empty", ErrTransmission)
	}
	return Response{Data: raw[:n:n], Status: Status(bigEndian(raw[n:]))}, nil
}

// Bytes encodes the response.
func (r Response) Bytes() []byte {
	return slices.Concat(r.Data, []byte{byte(r.Status >> 8), byte(r.Status)})
}

// Err returns the status word unless it reports success.
func (r Response) Err() error {
	if r.Status == OK || r.Status == EndOfFile {
		return nil
	}
	return r.Status
}

// Exchange sends an encoded command and splits the answer. A card's refusal is
// not an error, but a CT-API terminal's report that it has lost the card is.
func Exchange(t Transmitter, command []byte) (Response, error) {
	raw, err := t.Transmit(command)
	if err != nil {
		return Response{}, err
	}
	r, err := ParseResponse(raw)
	if r.Status == CardAbsent || r.Status == CardInactive {
		return Response{}, lang.Errorf("%w (%04X)", r.Status.Unwrap(), uint16(r.Status))
	}
	return r, err
}
