package egk

import (
	"errors"

	"egk/internal/apdu"
	"egk/internal/lang"
	"egk/internal/pace"
)

// ErrOtherChannel reports a card whose contactless side egk cannot open.
var ErrOtherChannel = lang.New("the card's contactless side uses a protocol that egk does not know")

// fieldKnown reports whether a channel is to be opened without asking the card first.
func (c *Card) fieldKnown() bool { return c.link.OpenChannel != nil && c.link.ATR != nil }

// Secure opens the channel if the card is contactless and there is a CAN. It is
// for raw commands: the other methods do that themselves.
func (c *Card) Secure() error {
	if c.link.OpenChannel == nil {
		return nil
	}
	if _, err := c.Identify(Exact); err != nil {
		return err
	}
	return c.secure(used)
}

// secure comes before any file is read, so that all data is the card's own.
func (c *Card) secure(scope scope) error {
	open, needed := c.link.OpenChannel, c.fieldKnown()
	if open == nil || c.image.RootAID == nil {
		return nil
	}
	c.link.OpenChannel = nil
	if !needed {
		var err error
		needed, err = c.deniesFreeFiles(scope)
		if !needed {
			return err
		}
	}
	if _, err := c.enter(MF); err != nil {
		return err
	}
	channel, err := open()
	if errors.Is(err, pace.ErrRefused) {
		return c.explainRefusal(err)
	}
	if err == nil {
		c.link.Transmitter, c.secured = channel, true
		c.image.Refused = nil
		clear(c.fetched)
	}
	return err
}

// deniesFreeFiles is the only sign of a contactless card that CT-API gives. It
// asks for a file that is wanted anyway, so an inserted card pays nothing.
func (c *Card) deniesFreeFiles(scope scope) (bool, error) {
	files := []*File{FileGDO, FileStatusVD} // some cards lack the first
	if c.folder == HCA {
		files = files[1:]
	}
	for _, f := range files {
		if err := c.fetch(f, scope); err != nil {
			return false, err
		}
		if _, given := c.image.Files[f.Path()]; given || c.image.Refused[f.Path()] == apdu.Denied {
			return !given, nil
		}
	}
	return false, nil
}

// explainRefusal reads the card's list of its protocols, which is the same on every
// card seen so far, and so not worth a command before.
func (c *Card) explainRefusal(refusal error) error {
	if err := c.fetch(FileCardAccess, used); err != nil {
		return err
	}
	if list, err := FileCardAccess.Content(c.image); err == nil && !pace.Offers(list.Data) {
		return ErrOtherChannel
	}
	return transientError{refusal}
}

// capacity returns how much data fits into an answer of this size.
func (c *Card) capacity(answerSize int) int {
	if c.secured {
		return pace.Capacity(answerSize)
	}
	return answerSize - 2
}
