package source

import (
	"cmp"
	"errors"

	"egk/internal/apdu"
	"egk/internal/egk"
	"egk/internal/pace"
	"egk/internal/record"
)

// wire is what a transport gives of a card.
type wire struct {
	apdu.Transmitter
	origin  record.Source
	slot    string   // its name in the trace
	atr     []byte   // nil if the transport does not tell
	memory  bool     // the reader takes it for a memory card
	field   bool     // it is known to be contactless
	skipped []string // files that an image lacks
	stored  bool     // it is a mobile terminal's record
	// release lets go of the card.
	release func(reset bool)
}

// Connection is a card that egk has hold of.
type Connection struct {
	egk.Medium
	Origin   record.Source
	NeedsCAN bool // the card is contactless, and the request has none
	Commands int  // sent so far

	release func(reset bool)
	// rivals looks for a second patient's card in the other slots, and names those
	// that it could not ask. It is nil if there are none.
	rivals func() (unchecked []string, err error)
}

// errCANPending ends a job whose card wants a CAN that is yet to be asked for. The
// card is let go meanwhile, as Windows resets one that idles in a transaction.
var errCANPending = errors.New("the CAN is yet to be asked for")

// newConnection stacks the layers on a wire, for every transport alike. The trace
// lies lowest, so that it shows what really reaches the card.
func (o Options) newConnection(w wire, request Request) *Connection {
	c := &Connection{Origin: w.origin, NeedsCAN: w.field && !request.contactless(), release: w.release}
	tap := o.Tracer.Card(w.slot, w.atr)
	plain := c.counting(apdu.Follow(tap.Wire(w.Transmitter)))
	link := egk.Link{Transmitter: plain, ATR: w.atr, Memory: w.memory, Contactless: w.field, Skipped: w.skipped, Quick: request.Quick, Size: request.Size, LastTry: request.lastTry}
	if request.contactless() {
		link.OpenChannel = func() (apdu.Transmitter, error) {
			if request.CAN == (pace.CAN{}) {
				return nil, errCANPending
			}
			channel, err := pace.Open(plain, request.CAN, request.Size != egk.ExtendedReads)
			return tap.Channel(channel), err
		}
	}
	c.Medium = egk.NewCard(link)
	if w.stored {
		c.Medium = egk.NewStored(link)
	}
	return c
}

func (c *Connection) counting(next apdu.Transmitter) apdu.Transmitter {
	return apdu.TransmitFunc(func(command []byte) ([]byte, error) {
		c.Commands++
		return next.Transmit(command)
	})
}

// close lets go of the card after a job that ended so.
func (c *Connection) close(failure error) {
	c.Leave()
	c.release(c.NeedsReset(failure))
}

// run does a job and lets go of the card. Only then are the other slots asked, so
// that no card is held while another is waited for: Windows resets a card that
// idles in a transaction. A job must therefore keep its result to itself.
func (c *Connection) run(job func(*Connection) error) (unchecked []string, err error) {
	err = job(c)
	c.close(err)
	if c.rivals == nil {
		return nil, err
	}
	unchecked, rivalErr := c.rivals()
	return unchecked, cmp.Or(rivalErr, err)
}

// insurance reports whether the card has shown itself to be a patient's.
func (c *Connection) insurance() bool {
	img := c.Image()
	return img.Memory != nil || egk.KindOf(img.RootAID) == egk.EGK
}
