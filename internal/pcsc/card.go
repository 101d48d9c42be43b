package pcsc

import (
	"bytes"
	"context"
	"errors"
	"time"

	"egk/internal/apdu"
	"egk/internal/sys/worker"
)

// Card is a shared connection to a card, inside a transaction: no other program gets
// a command in between. It has its own context, so a reader that hangs holds up no other.
type Card struct {
	session *session
	// These are written by the worker.
	handle                   handle
	protocol                 dword
	connected, inTransaction bool
	buffer                   []byte
}

// Connect takes hold of the card that was in a reader when it was listed. It
// waits up to patience for another program's transaction to end.
func (s *Service) Connect(ctx context.Context, reader Reader, patience time.Duration) (*Card, error) {
	deadline := time.Now().Add(patience)
	done, err := s.awaitTurn(ctx, reader.Name, patience)
	if err != nil {
		return nil, err
	}
	session, err := openSession(ctx, s.Timeout, done)
	if err != nil {
		return nil, err
	}
	c := &Card{session: session, buffer: make([]byte, apdu.WildcardExtended+2)}
	err = session.do(ctx, time.Until(deadline), func() error { return c.begin(reader) })
	if errors.Is(err, worker.ErrTimeout) {
		err = apdu.ErrBusy // both calls block for as long as that transaction lasts
	}
	if err != nil {
		c.Close(false)
		return nil, err
	}
	return c, nil
}

func (c *Card) begin(reader Reader) (err error) {
	s := c.session
	c.handle, c.protocol, err = s.library.connectShared(s.context, reader.Name, protocolT0|protocolT1)
	if errors.Is(err, codeUnpoweredCard) { // connecting should have powered it
		err = codeUnresponsiveCard
	}
	// Some readers connect to a memory card only with RAW. That would succeed with
	// any other card too, and lock the other programs out.
	if errors.Is(err, apdu.ErrMute) && reader.MemoryCard() {
		if card, protocol, rawErr := s.library.connectShared(s.context, reader.Name, protocolRaw); rawErr == nil {
			c.handle = card
			c.protocol = protocol
			err = nil
		}
	}
	if err != nil {
		return err
	}
	c.connected = true
	if err := s.library.beginTransaction.call(uintptr(c.handle)); err != nil {
		return err
	}
	c.inTransaction = true
	// A card inserted since then has another ATR, and an event of its own.
	now, err := s.library.statusChange(s.context, []Reader{{Name: reader.Name}}, 0)
	if err != nil {
		return err
	}
	now[0].removals = reader.removals // only a monitor sees those
	if !now[0].StillHolds(reader) {
		return apdu.ErrRemoved
	}
	return nil
}

// Transmitter sends commands to the card for as long as ctx lasts.
func (c *Card) Transmitter(ctx context.Context) apdu.Transmitter {
	s := c.session
	return apdu.TransmitFunc(func(command []byte) ([]byte, error) {
		command = bytes.Clone(command)
		return worker.Call(ctx, s.worker, s.timeout, func() ([]byte, error) {
			answer, err := s.library.exchange(c.handle, c.protocol, command, c.buffer)
			return bytes.Clone(answer), err
		})
	})
}

// Close lets go of the card, and leaves it as it is unless reset is set.
func (c *Card) Close(reset bool) {
	s := c.session
	disposition := uintptr(leaveCard)
	if reset {
		disposition = resetCard
	}
	s.close(func() {
		// Resetting inside the transaction gives no other program the open card.
		if c.inTransaction && s.library.endTransaction.call(uintptr(c.handle), disposition) == nil {
			disposition = leaveCard
		}
		if c.connected {
			_ = s.library.disconnect.call(uintptr(c.handle), disposition)
		}
	})
}
