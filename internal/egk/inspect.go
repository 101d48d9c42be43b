package egk

import (
	"errors"
	"slices"

	"egk/internal/apdu"
	"egk/internal/cardimage"
	"egk/internal/lang"
)

// Fetch reads these files of any known card in full, and returns the image.
// File.Content says for each whether that worked.
func (c *Card) Fetch(files ...*File) (*cardimage.Image, error) { return c.fetchAll(whole, files) }

func (c *Card) fetchAll(scope scope, files []*File) (*cardimage.Image, error) {
	id, err := c.Identify(Exact)
	switch {
	case err != nil:
		return nil, err
	case !id.Kind.exact():
		return nil, id.Err()
	case id.Kind == KVK:
		return c.image, nil
	}
	if err := c.secure(scope); err != nil {
		return nil, err
	}
	atrScope := used
	if slices.Contains(files, FileATR) {
		atrScope = whole
	}
	if err := c.readLimit(atrScope); err != nil {
		return nil, err
	}
	if err := c.fetch(scope, files...); err != nil {
		return nil, err
	}
	return c.image, nil
}

// Dump reads every file that the card gives, and notes those that it refuses.
func (c *Card) Dump() (*cardimage.Image, error) {
	img, err := c.Fetch(Files...)
	if err == nil && c.identity.Kind == EGK && img.PINStatus == 0 {
		_, err = c.PINStatus()
	}
	return img, err
}

// ErrNoExtendedLength reports a reader or card that needs short reads.
var ErrNoExtendedLength = lang.New("extended length does not work")

// TryExtendedLength finds out whether extended length works, unless Read has shown
// that. It asks for just over 256 bytes of a file known to be that long, so that
// no other reason to refuse remains. It reports false if there is no such file.
func (c *Card) TryExtendedLength() (tried bool, err error) {
	const ne = apdu.WildcardShort + 1
	if c.longestAnswer >= ne {
		return true, nil
	}
	if c.limit < ne {
		return true, lang.Errorf("%w: EF.ATR does not allow it", ErrNoExtendedLength)
	}
	for _, f := range []*File{FilePD, FileVD} {
		if len(c.image.Files[f.Path()].Data) < ne {
			continue
		}
		if _, err := c.enter(HCA); err != nil {
			return true, err
		}
		r, err := c.send(apdu.ReadBinarySFID(f.ID.SFID, ne))
		if errors.Is(err, apdu.ErrTransmission) || err == nil && len(r.Data) != ne {
			c.link.Size, err = max(c.link.Size, ShortReads), ErrNoExtendedLength
		}
		return true, err
	}
	return false, nil
}
