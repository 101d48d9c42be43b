package pcsc

import (
	"bytes"
	"context"
	"errors"
	"sync"

	"egk/internal/apdu"
	"egk/internal/sys/worker"
)

// Card is the way to the card in one reader. After Connect and Begin, it is a shared connection inside a
// transaction: no other program gets a command in between. It has its own context, so a reader that hangs
// holds up no other.
type Card struct {
	session *session
	reader  Reader
	inUse   bool
	// These are written by the worker.
	handle                   handle
	protocol                 dword
	connected, inTransaction bool
	buffer                   []byte
}

// Card prepares a connection to the card that was in a reader when it was listed. It does not touch the card.
func (s *Service) Card(ctx context.Context, reader Reader) (*Card, error) {
	done, err := s.awaitTurn(ctx, reader.Name)
	if err != nil {
		return nil, err
	}
	session, err := openSession(ctx, s.Timeout, done)
	if err != nil {
		return nil, err
	}
	c := &Card{session: session, reader: reader, buffer: make([]byte, apdu.WildcardExtended+2)}
	now, err := c.state(ctx)
	if err != nil {
		c.Close(ctx, false)
		return nil, err
	}
	c.inUse = now.InUse
	return c, nil
}

// InUse reports whether another program had a connection to the card before egk made its own.
func (c *Card) InUse() bool { return c.inUse }

func (c *Card) state(ctx context.Context) (Reader, error) {
	now, err := c.session.states(ctx, []string{c.reader.Name})
	if err != nil {
		return Reader{}, err
	}
	return now[0], nil
}

// Connect powers the card up, and connects to it. It blocks for as long as another program is in a
// transaction, so it has no timeout: only the caller can tell how long that is worth waiting for.
func (c *Card) Connect(ctx context.Context) error {
	return c.session.do(ctx, worker.NoLimit, c.connect)
}

func (c *Card) connect() (err error) {
	s := c.session
	c.handle, c.protocol, err = s.library.connectShared(s.context, c.reader.Name, protocolT0|protocolT1)
	if errors.Is(err, codeUnpoweredCard) { // connecting should have powered it
		err = codeUnresponsiveCard
	}
	// Some readers connect to a memory card only with RAW. That would succeed with
	// any other card too, and lock the other programs out.
	if errors.Is(err, apdu.ErrMute) && c.reader.MemoryCard() {
		if card, protocol, rawErr := s.library.connectShared(s.context, c.reader.Name, protocolRaw); rawErr == nil {
			c.handle = card
			c.protocol = protocol
			err = nil
		}
	}
	c.connected = err == nil
	return err
}

// Begin starts the transaction, and makes sure that the card is still the one that was listed.
// It blocks as Connect does.
func (c *Card) Begin(ctx context.Context) error {
	s := c.session
	err := s.do(ctx, worker.NoLimit, func() error {
		err := s.library.beginTransaction.call(uintptr(c.handle))
		c.inTransaction = err == nil
		return err
	})
	if err != nil {
		return err
	}
	// A card inserted since then has another ATR, and an event of its own.
	now, err := c.state(ctx)
	if err != nil {
		return err
	}
	now.removals = c.reader.removals // only a monitor sees those
	if !now.StillHolds(c.reader) {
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

// Close lets go of the card, and leaves it as it is unless reset is set. While ctx lasts, each call has the
// whole timeout: the service resets the card of a program that ends inside a transaction, which locks an SMC-B.
func (c *Card) Close(ctx context.Context, reset bool) {
	s := c.session
	disposition := uintptr(leaveCard)
	if reset {
		disposition = resetCard
	}
	// Resetting inside the transaction gives no other program the open card.
	end := sync.OnceValue(func() error {
		if c.inTransaction && s.library.endTransaction.call(uintptr(c.handle), disposition) == nil {
			disposition = leaveCard
		}
		return nil
	})
	disconnect := sync.OnceValue(func() error {
		if !c.connected {
			return nil
		}
		return s.library.disconnect.call(uintptr(c.handle), disposition)
	})
	// Failures leave nothing to be done. A call that has not had its turn here gets it at the session's end.
	_ = s.do(ctx, s.timeout, end)
	_ = s.do(ctx, s.timeout, disconnect)
	s.close(func() {
		_ = end()
		_ = disconnect()
	})
}
