package source

import (
	"context"
	"errors"

	"egk/internal/apdu"
	"egk/internal/egk"
	"egk/internal/pace"
	"egk/internal/record"
	"egk/internal/trace"
)

// transport is what PC/SC, CT-API or the emulator gives of a card.
type transport struct {
	// link has the transmitter to the card, and what the transport knows of the card.
	link   egk.Link
	origin record.Source
	// name is what the trace calls the slot.
	name string
	slot chosenSlot
	// stored is set if the card is a mobile terminal's record.
	stored bool
	// release lets go of the card.
	release func(reset bool)
}

// Connection is a card that egk has hold of.
type Connection struct {
	egk.Medium
	// Card is the same as Medium for a card. It is nil for a stored record.
	Card   *egk.Card
	Origin record.Source
	// NeedsCAN is set if the card is contactless, and there is no CAN to open it.
	NeedsCAN bool
	// Commands counts those that have been sent so far.
	Commands int

	// name is what the trace calls the slot.
	name    string
	tracer  *trace.Tracer
	slot    chosenSlot
	release func(reset bool)
	// checkOthers looks for a second patient's card. It is nil if the other slots are empty.
	checkOthers otherSlotsCheck
	// probes are the failures that the card had while it was being chosen.
	probes []error
	// size is the largest kind of read that this try began with.
	size    egk.ReadSize
	suspect suspect
}

// otherSlotsCheck looks for a second patient's card in the other slots, and names those
// that it could not ask.
type otherSlotsCheck func(context.Context) (unchecked []string, err error)

// newConnection stacks the layers on a wire, for every transport alike. The trace
// lies lowest, so that it shows what really reaches the card.
func (o Options) newConnection(w transport, a access) *Connection {
	link := w.link
	hasCAN := a.can != pace.CAN{}
	link.Contactless = a.contactless || link.Contactless
	c := &Connection{
		Origin: w.origin, NeedsCAN: link.Contactless && !hasCAN,
		name: w.name, tracer: o.Tracer, slot: w.slot, release: w.release, size: a.size,
	}

	tap := o.Tracer.Card(w.name, link.ATR)
	plain := c.counting(apdu.Follow(tap.Wire(link.Transmitter)))
	link.Transmitter = plain
	link.Quick = a.quick
	link.Size = a.size
	link.LastTry = a.lastTry
	if hasCAN {
		link.OpenChannel = func() (apdu.Transmitter, error) {
			channel, err := pace.Open(plain, a.can, a.shortForm())
			return tap.Channel(channel), err
		}
	}
	if w.stored {
		c.Medium = egk.NewStored(link)
	} else {
		c.Card = egk.NewCard(link)
		c.Medium = c.Card
	}
	return c
}

// counting returns a layer that counts the commands, and keeps the suspect among them.
func (c *Connection) counting(next apdu.Transmitter) apdu.Transmitter {
	return apdu.TransmitFunc(func(command []byte) ([]byte, error) {
		answer, err := next.Transmit(command)
		c.Commands++
		c.suspect.consider(exchangeOf(command, answer, err))
		return answer, err
	})
}

// withReadSize marks a failure with the size of the command that is likeliest to have caused it.
func (c *Connection) withReadSize(failure error) error {
	// An odd answer has come from a link that works, whatever was lost before it.
	if status, answered := errors.AsType[apdu.Status](failure); answered && status != c.suspect.exchange.status {
		return failure
	}
	// In the contactless channel, a tiny read looks like any short one.
	return egk.SizedError{Err: failure, Size: egk.Smaller(egk.SizeOf(c.suspect.exchange.command), c.size)}
}

// close lets go of the card after a job that ended so.
func (c *Connection) close(failure error) {
	c.Leave()
	c.release(c.NeedsReset(failure))
}

// failures returns the failures that did not end the try.
func (c *Connection) failures() []error {
	if c.Card == nil {
		return c.probes
	}
	return append(c.probes, c.Card.Strays()...)
}
