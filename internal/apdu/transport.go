package apdu

import (
	"errors"
	"fmt"
	"slices"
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
	ErrNoCard       = errors.New("no card")
	ErrMute         = errors.New("the card does not answer")
	ErrRemoved      = errors.New("the card was removed")
	ErrReset        = errors.New("the card was reset during the read")
	ErrBusy         = errors.New("the card is in use by another program")
	ErrTransmission = errors.New("communication with the card failed")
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
		return Response{}, fmt.Errorf("%w: the reader's answer is empty", ErrTransmission)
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

// Exchange sends an encoded command and follows T=0's requests to repeat it
// (6Cxx) or to fetch the answer (61xx). A card's refusal is not an error.
func Exchange(t Transmitter, command []byte) (Response, error) {
	r, err := roundTrip(t, command)
	var data []byte
	for rounds := 0; err == nil; rounds++ {
		data = append(data, r.Data...)
		n, waiting := r.Status.Waiting()
		if !waiting {
			return Response{Data: data, Status: r.Status}, nil
		}
		if rounds > 0 && len(r.Data) == 0 || rounds == maxFetches || len(data) > WildcardExtended {
			return Response{}, fmt.Errorf("%w: the answer does not end", ErrTransmission)
		}
		r, err = roundTrip(t, Command{Ins: InsGetResponse, Ne: n}.Bytes())
	}
	return Response{}, err
}

// maxFetches is enough for the longest answer in pieces of 256 bytes.
const maxFetches = WildcardExtended / WildcardShort

func roundTrip(t Transmitter, command []byte) (Response, error) {
	r, err := send(t, command)
	n, again := r.Status.RightLength()
	if !again {
		return r, err
	}
	// Only a command without data is safe to send twice.
	c, err := Parse(command)
	if repeatable := err == nil && c.Ne > 0 && len(c.Data) == 0; !repeatable {
		return r, nil
	}
	c.Ne = n
	return send(t, c.Bytes())
}

func send(t Transmitter, command []byte) (Response, error) {
	raw, err := t.Transmit(command)
	if err != nil {
		return Response{}, err
	}
	r, err := ParseResponse(raw)
	if r.Status == CardAbsent || r.Status == CardInactive {
		return Response{}, fmt.Errorf("%w (%04X)", r.Status.Unwrap(), uint16(r.Status))
	}
	return r, err
}
