package source

import (
	"egk/internal/apdu"
	"egk/internal/egk"
	"egk/internal/record"
)

// wire is what a transport gives of a card.
type wire struct {
	apdu.Transmitter
	origin record.Source
	slot   string // its name in the trace
	atr    []byte // nil if the transport does not tell
	memory bool   // the reader takes it for a memory card
	stored bool   // it is a mobile terminal's record
	// release lets go of the card.
	release func(reset bool)
}

// Connection is a card that egk has hold of.
type Connection struct {
	egk.Medium
	Origin  record.Source
	release func(reset bool)
}

// newConnection stacks the layers on a wire, for every transport alike. The trace
// lies lowest, so that it shows what really reaches the card.
func (o Options) newConnection(w wire, request Request) *Connection {
	link := egk.Link{
		Transmitter: apdu.Follow(o.Tracer.Card(w.slot, w.atr, w.Transmitter)),
		ATR:         w.atr,
		Memory:      w.memory,
		Quick:       request.Quick,
		Short:       request.Short,
		LastTry:     request.lastTry,
	}
	c := &Connection{Medium: egk.NewCard(link), Origin: w.origin, release: w.release}
	if w.stored {
		c.Medium = egk.NewStored(link)
	}
	return c
}

// close resets the card only after a PIN, which it must forget.
func (c *Connection) close() {
	c.Leave()
	c.release(c.PINSent())
}
