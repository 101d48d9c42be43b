package egk

import (
	"slices"

	"egk/internal/cardimage"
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
