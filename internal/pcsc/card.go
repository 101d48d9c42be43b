package pcsc

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"time"

	"egk/internal/apdu"
	"egk/internal/sys/worker"
)

// Card is a shared connection to a card, inside a transaction. It has its own
// context, so a reader that hangs holds up no other.
type Card struct {
	session *session
	// These are written by the worker.
	handle                   handle
	protocol                 dword
	connected, inTransaction bool
	buffer                   []byte
}

// Connect takes hold of the card that was in a reader when it was listed. It
// waits up to patience for other programs to let go of it, and up to timeout
// for each command.
func Connect(ctx context.Context, reader Reader, patience, timeout time.Duration) (*Card, error) {
	s, err := openSession(ctx, timeout)
	if err != nil {
		return nil, err
	}
	c := &Card{session: s, buffer: make([]byte, apdu.WildcardExtended+2)}
	_, err = worker.Call(ctx, s.worker, patience, func() (struct{}, error) { return struct{}{}, c.begin(reader) })
	if errors.Is(err, worker.ErrTimeout) {
		// Both calls block for as long as another program's transaction lasts.
		err = fmt.Errorf("%w, or %w", apdu.ErrBusy, err)
	}
	if err != nil {
		c.Close(false)
		return nil, err
	}
	return c, nil
}

func (c *Card) begin(reader Reader) (err error) {
	s := c.session
	c.handle, c.protocol, err = s.connectShared(s.context, reader.Name, protocolT0|protocolT1)
	if errors.Is(err, apdu.ErrMute) {
		// Some readers connect to a memory card only this way.
		if card, protocol, rawErr := s.connectShared(s.context, reader.Name, protocolRaw); rawErr == nil {
			c.handle, c.protocol, err = card, protocol, nil
		}
	}
	c.connected = err == nil
	if !c.connected {
		return err
	}
	err = s.beginTransaction.call(uintptr(c.handle))
	c.inTransaction = err == nil
	if !c.inTransaction {
		return err
	}
	// A card inserted since then has another ATR, and an event of its own.
	now, err := s.statusChange(s.context, []Reader{{Name: reader.Name}}, 0)
	if err == nil && !now[0].StillHolds(reader) {
		return apdu.ErrRemoved
	}
	return err
}

// Raw reports whether the card speaks neither T=0 nor T=1.
func (c *Card) Raw() bool { return c.protocol == protocolRaw }

// Transmitter sends commands to the card for as long as ctx lasts.
func (c *Card) Transmitter(ctx context.Context) apdu.Transmitter {
	s := c.session
	return apdu.TransmitFunc(func(command []byte) ([]byte, error) {
		command = bytes.Clone(command)
		return worker.Call(ctx, s.worker, s.timeout, func() ([]byte, error) {
			answer, err := s.exchange(c.handle, c.protocol, command, c.buffer)
			return bytes.Clone(answer), err
		})
	})
}

// Close lets go of the card, and leaves it as it is unless reset is set.
func (c *Card) Close(reset bool) {
	s, disposition := c.session, uintptr(leaveCard)
	if reset {
		disposition = resetCard
	}
	s.close(func() {
		// Resetting inside the transaction gives no other program the open card.
		if c.inTransaction && s.endTransaction.call(uintptr(c.handle), disposition) == nil {
			disposition = leaveCard
		}
		if c.connected {
			_ = s.disconnect.call(uintptr(c.handle), disposition)
		}
	})
}
