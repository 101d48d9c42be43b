package egk

import (
	"errors"

	"egk/internal/apdu"
	"egk/internal/cardimage"
	"egk/internal/lang"
)

// Card reads a card. It remembers what it has selected and learnt, so that no
// command is sent twice, and gathers all that it reads in an image.
type Card struct {
	conversation
	identity Identity
	effort   Effort  // spent on the identity so far
	folder   *Folder // that is selected; nil if egk does not know
	// limit is the most to ask for in one command; 0 until EF.ATR has told.
	limit          int
	extendedWorked bool
	secured        bool            // the commands go through the contactless channel
	fetched        map[*File]scope // how much of each file has been read
}

// NewCard starts a conversation with a card. It sends nothing yet.
func NewCard(link Link) *Card {
	return &Card{conversation: conversation{link: link, image: &cardimage.Image{ATR: link.ATR, Skipped: link.Skipped}}, identity: Identity{Kind: Unknown}, fetched: map[*File]scope{}}
}

// ReadSize returns the size that has worked so far.
func (c *Card) ReadSize() ReadSize { return c.link.Size }

// NeedsReset is true after a PIN, which the card must forget. It is also true
// after a failure, as the CCID driver sends nothing more to a card that has lost
// a block. But then only for a patient's card: any other may be the practice's,
// which a reset would lock.
func (c *Card) NeedsReset(failure error) bool {
	stuck := c.lost || Transient(failure) && !errors.Is(failure, apdu.ErrReset)
	return c.pinSent || stuck && c.identity.Kind.Insurance()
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
		return false, lang.Errorf("selecting an application failed: %w", r.Status)
	case r.Status == apdu.Denied && apdu.ContactlessATR(c.link.ATR):
		return false, ErrNeedsCAN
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

// fetch reads a file into the image. A refusal goes there too, for File.Content to
// explain: only a failed connection is an error.
func (c *Card) fetch(f *File, scope scope) error {
	if had, ok := c.fetched[f]; ok && had >= scope {
		return nil
	}
	if exists, err := c.enter(f.Folder); !exists {
		return err
	}
	if _, err := f.Content(c.image); errors.Is(err, ErrBlocked) || errors.Is(err, ErrSkipped) {
		return nil
	}
	content, err := c.readFile(f, scope)
	status, refused := errors.AsType[apdu.Status](err)
	if err != nil && (!refused || status.Unwrap() != nil) {
		return lang.Errorf("reading %s: %w", f.Name, err)
	}
	if err == nil || status == apdu.Corrupt {
		c.image.Put(f.Path(), content)
	}
	if refused && status != apdu.NotFound {
		c.image.Refuse(f.Path(), status)
	} else {
		c.fetched[f] = scope
	}
	return nil
}

func (c *Card) readFile(f *File, scope scope) (cardimage.File, error) {
	id := f.idOn(c.identity.Kind)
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
