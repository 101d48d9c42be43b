package egk

import (
	"errors"
	"fmt"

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
	Mobile bool // a record in a mobile terminal
	Quick  bool // skip the root's files
	Short  bool // do without extended length
}

// Card reads a card. It remembers what it has selected and learnt, so that no
// command is sent twice, and gathers all that it reads in an image.
type Card struct {
	link   Link
	image  *cardimage.Image
	kind   Kind // "" before the first probe
	folder *Folder
	// limit is the most to ask for in one command; 0 until EF.ATR has told.
	limit    int
	memory   memoryProbe
	inDoubt  bool // a probe went wrong, so its "no" is not to be trusted
	borrowed bool // a card of the practice that was found in its root
	commands int
	verified bool
}

// NewCard starts a conversation with a card. It sends nothing yet.
func NewCard(link Link) *Card {
	return &Card{link: link, image: &cardimage.Image{ATR: link.ATR, Mobile: link.Mobile}}
}

// Image returns all that has been read so far.
func (c *Card) Image() *cardimage.Image { return c.image }

// Commands counts the commands sent so far.
func (c *Card) Commands() int { return c.commands }

// PINSent reports whether the card must be reset to lock it again.
func (c *Card) PINSent() bool { return c.verified }

// Send sends a command as it is.
func (c *Card) Send(command []byte) (apdu.Response, error) {
	c.commands++
	c.verified = c.verified || apdu.CarriesPIN(command)
	return apdu.Exchange(c.link, command)
}

func (c *Card) send(command apdu.Command) (apdu.Response, error) { return c.Send(command.Bytes()) }

// ask is send with the card's refusal as an error.
func (c *Card) ask(command apdu.Command) (apdu.Response, error) {
	r, err := c.send(command)
	if err == nil {
		err = r.Err()
	}
	return r, err
}

// trySelect sends a SELECT and reports whether the card has what it names. A
// card without it may give any of several status words, so all mean no.
func (c *Card) trySelect(command apdu.Command, folder *Folder) (bool, error) {
	r, err := c.send(command)
	if err != nil {
		return false, err
	}
	switch {
	case r.Status == apdu.NoAnswer:
		return false, fmt.Errorf("selecting an application failed: %w", r.Status)
	case r.Status == apdu.NotAllowed && c.link.Mobile:
		return false, ErrLocked
	case r.Status == apdu.Denied && contactless(c.link.ATR):
		return false, ErrContactless
	case r.Status == apdu.Deactivated && folder != nil:
		c.image.Deactivate(folder.Name)
	case r.Status != apdu.OK:
		return false, nil //nolint:nilerr // the status word is the answer, not a failure
	}
	c.folder = folder
	return true, nil
}

// enter selects a folder unless it is current, and reports whether it exists.
func (c *Card) enter(folder *Folder) (bool, error) {
	switch folder {
	case c.folder:
		return true, nil
	case MF:
		return c.trySelect(apdu.SelectAID(c.image.RootAID), MF)
	default:
		return c.trySelect(apdu.SelectAID(folder.AID), folder)
	}
}

// fetch reads a file into the image. A refusal goes there too, for File.In to
// explain: only a failed connection is an error.
func (c *Card) fetch(f *File, scope scope) error {
	if exists, err := c.enter(f.Folder); !exists {
		return err
	}
	if _, err := f.In(c.image); errors.Is(err, ErrBlocked) {
		return nil
	}
	content, err := c.readFile(f, scope)
	status, refused := errors.AsType[apdu.Status](err)
	if err != nil && (!refused || status.Unwrap() != nil) {
		return fmt.Errorf("reading %s: %w", f.Name, err)
	}
	if err == nil || status == apdu.Corrupt {
		c.image.Put(f.Path(), content)
	}
	if refused && status != apdu.NotFound {
		c.image.Refuse(f.Path(), status)
	}
	return nil
}

func (c *Card) readFile(f *File, scope scope) (cardimage.File, error) {
	id := f.idOn(c.kind)
	if id.SFID == 0 {
		if _, err := c.ask(apdu.SelectFID(id.FID)); err != nil {
			return cardimage.File{}, err
		}
	}
	if f.Records {
		records, err := c.readRecords(id.SFID, scope)
		return cardimage.File{Records: records}, err
	}
	data, err := c.readBinary(binaryRead{file: f, sfid: id.SFID, scope: scope})
	return cardimage.File{Data: data}, err
}
