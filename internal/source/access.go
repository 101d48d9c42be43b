package source

import (
	"egk/internal/apdu"
	"egk/internal/egk"
	"egk/internal/pace"
)

// access is how a try talks to the card: what was requested, and what the tries
// before it have taught.
type access struct {
	can pace.CAN
	// contactless is set once the card has shown itself to be contactless, whatever its ATR says.
	contactless bool
	quick       bool
	// lastTry is set if egk will not start over after this try.
	lastTry bool

	// size is the largest kind of read that the next try may use.
	size egk.ReadSize
	// neverExtended is set if the user has ruled out extended length, and needsExtended if the card takes nothing else.
	neverExtended, needsExtended bool
}

func (r Request) access() access {
	a := access{can: r.CAN, quick: r.Quick, neverExtended: r.ShortReads}
	if r.ShortReads {
		a.size = egk.ShortReads
	}
	return a
}

// atMost returns the access with reads no larger than size.
func (a access) atMost(size egk.ReadSize) access {
	a.size = egk.Smaller(a.size, size)
	return a
}

// shortForm reports whether protected commands do without extended length. gematik's
// own client always uses it, and some cards seem to need that.
func (a *access) shortForm() bool { return a.size != egk.ExtendedReads && !a.needsExtended }

// learn makes the next try's reads smaller if a read has failed, as some readers lose the card over a long
// answer. The failure of any other command says nothing about lengths.
func (a *access) learn(c *Connection, failure error) {
	command := c.suspect.exchange.command
	readFailed := egk.Transient(failure) && command.Ins == apdu.InsReadBinary
	shortFormRefused := command.Protected() && !command.Extended() && c.suspect.exchange.status == apdu.WrongLength
	switch {
	case readFailed && shortFormRefused && !a.neverExtended:
		a.needsExtended = true
	case readFailed:
		a.size = a.size.NextSmaller()
	}
	if c.Card != nil {
		a.size = egk.Smaller(a.size, c.Card.ReadSize())
	}
}
