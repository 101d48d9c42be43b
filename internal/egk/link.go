package egk

import (
	"errors"

	"egk/internal/apdu"
	"egk/internal/cardimage"
)

// Link is the connection to one card, and what the transport knows about it.
type Link struct {
	apdu.Transmitter
	ATR []byte
	// Memory is set if the reader takes it for a memory card. That is a hint
	// only: some drivers say so of an eGK.
	Memory bool
	// TypeUnknown is set if the reader has not said what it takes the card for.
	TypeUnknown bool
	// Contactless is set if the card is known to lie on a field. Others may too.
	Contactless bool
	Quick       bool // skip the root's files
	Size        ReadSize
	// OpenChannel runs PACE, and returns the transmitter to use from then on. It is
	// nil unless there is a CAN.
	OpenChannel func() (apdu.Transmitter, error)
	// Skipped is that of the image behind the link, if there is one.
	Skipped []string
	// LastTry is set if nobody will start over after a failure.
	LastTry bool
}

// Medium is what a slot offers: a *Card, or a mobile terminal's *Stored record.
type Medium interface {
	Identify(Effort) (Identity, error)
	// Read returns the raw files of the master data. If lenient, it goes on past
	// an open transaction or an unknown version.
	Read(lenient bool) (*cardimage.Image, error)
	// Fetch reads these files in full, and returns the image. File.Content says for
	// each whether that worked.
	Fetch(files ...*File) (*cardimage.Image, error)
	// Dump reads every file that is given, and notes those that are refused.
	Dump() (*cardimage.Image, error)
	Info() (Info, error)
	// Leave undoes what could disturb the card's other users.
	Leave()
	// NeedsReset reports whether to reset the card after a job that ended so.
	NeedsReset(failure error) bool

	PINSent() bool
	Image() *cardimage.Image
	Send(command []byte) (apdu.Response, error)
}

// conversation sends commands, and gathers what they bring in an image.
type conversation struct {
	link    Link
	image   *cardimage.Image
	pinSent bool
	lost    bool // the last command got no answer
}

// Image returns all that has been read so far.
func (c *conversation) Image() *cardimage.Image { return c.image }

// Send sends a command as it is.
func (c *conversation) Send(command []byte) (apdu.Response, error) {
	c.pinSent = c.pinSent || apdu.CarriesPIN(command)
	r, err := apdu.Exchange(c.link, command)
	c.lost = errors.Is(err, apdu.ErrTransmission)
	return r, err
}

// PINSent reports whether a PIN has gone to the card, which may have cost a try.
func (c *conversation) PINSent() bool { return c.pinSent }
