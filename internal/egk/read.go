package egk

import (
	"errors"

	"egk/internal/apdu"
	"egk/internal/cardimage"
	"egk/internal/lang"
	"egk/internal/structures"
)

// Read runs the sequence of gemLF_Impl_eGK 3.3 and returns the raw files. It
// stops at the first check that fails, unless lenient is set and the check is one
// that may be overridden.
func (c *Card) Read(lenient bool) (*cardimage.Image, error) {
	if err := insuranceOnly(c.Identify(Gentle)); err != nil {
		return nil, err
	}
	if c.identity.Kind == EGK {
		if err := c.readEGK(lenient); err != nil {
			return nil, err
		}
	}
	return c.image, nil
}

func (c *Card) readEGK(lenient bool) error {
	if err := c.secure(used); err != nil {
		return err
	}
	if c.link.Quick {
		c.limit = apdu.WildcardExtended
	} else if err := c.readRoot(lenient); err != nil {
		return err
	}
	exists, err := c.enter(HCA)
	if err != nil {
		return err
	}
	if !exists {
		return transientError{lang.Errorf("%w: this eGK has no health application (DF.HCA)", ErrNotInsurance)}
	}
	for _, f := range RequiredFiles(EGK) {
		if err := c.require(f); err != nil {
			return err
		}
		// A file that does not decode is reported once the record is made.
		if status, err := Parse(c.image, FileStatusVD, structures.ParseStatusVD); err == nil && !lenient {
			if err := CheckStatus(status.Status); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *Card) readRoot(lenient bool) error {
	if err := c.readLimit(used); err != nil {
		return err
	}
	err := c.readVersion()
	excused := lenient && errors.Is(err, ErrUnknownVersion)
	if err != nil && !excused {
		return err
	}
	if err := c.fetch(used, FileGDO); err != nil {
		return err
	}
	// Some cards have no EF.GDO, but one that gives it corrupt is failing.
	if c.image.Refused[FileGDO.Path()] == apdu.Corrupt {
		return FileGDO.refusal(c.image, apdu.Corrupt)
	}
	return nil
}

// readLimit learns from EF.ATR how much one command may ask for
// (gemLF_Impl_eGK 3.3.3). A card without a usable one is read with short commands.
func (c *Card) readLimit(scope scope) error {
	if err := c.fetch(scope, FileATR); err != nil {
		return err
	}
	atr, _ := Parse(c.image, FileATR, structures.ParseATR) // a damaged one has no sizes
	size := atr.Buffers.Response
	if c.secured {
		size = atr.Buffers.SecuredResponse
	}
	if c.capacity(size) <= 0 {
		size = ShortReads.answerSize()
	}
	c.limit = min(c.capacity(size), apdu.WildcardExtended-1)
	return nil
}

// readVersion reads EF.Version2, and EF.Version only if that is of no use. It
// fails unless they name a generation.
func (c *Card) readVersion() error {
	if err := c.fetch(used, FileVersion2); err != nil {
		return err
	}
	_, unusable := Parse(c.image, FileVersion2, structures.ParseVersion2)
	if unusable != nil {
		if err := c.fetch(used, FileVersion); err != nil {
			return err
		}
	}
	generation, err := GenerationOf(c.image)
	if errors.Is(unusable, ErrNoFile) && generation == G2 { // from G2 on, a card should have it
		delete(c.fetched, FileVersion2)
		if err := c.fetch(used, FileVersion2); err != nil {
			return err
		}
		generation, err = GenerationOf(c.image)
	}
	if Transient(unusable) && !generation.Obsolete() {
		return unusable // EF.Version cannot tell G2 from its successors
	}
	return err
}

// require reads a file that the sequence cannot do without.
func (c *Card) require(f *File) error {
	if err := c.fetch(used, f); err != nil {
		return err
	}
	if _, err := f.Content(c.image); !errors.Is(err, ErrSkipped) {
		return err
	}
	return nil
}
