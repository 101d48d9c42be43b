package egk

import (
	"errors"
	"fmt"

	"egk/internal/apdu"
	"egk/internal/cardimage"
	"egk/internal/structures"
)

// ErrNotMobile guards ERASE BINARY.
var ErrNotMobile = errors.New("this is not a mobile terminal")

// probeStored finds out what a mobile terminal has stored (gemLF_Impl_eGK 3.2.1),
// starting with what the terminal says it is.
func (c *Card) probeStored() error {
	kinds := []Kind{EGK, KVK}
	if c.link.Memory {
		kinds = []Kind{KVK, EGK}
	}
	for _, kind := range kinds {
		command, folder := apdu.SelectAID(HCA.AID), HCA
		if kind == KVK {
			command, folder = selectKVK(kvkAIDs[0]), nil
		}
		if found, err := c.trySelect(command, folder); err != nil {
			return err
		} else if found {
			c.become(kind)
			return nil
		}
	}
	c.kind, c.inDoubt = Unknown, true
	return nil
}

// readStored follows Tabelle 1: each file with one command, as these terminals
// know no offsets. It checks nothing, so that even a bad record can be saved,
// but it asks twice for one that is not whole, as it may be erased next.
func (c *Card) readStored() error {
	if err := c.readStoredFiles(); err != nil || c.storedWhole() {
		return err
	}
	c.image = &cardimage.Image{Mobile: true}
	if err := c.probeStored(); err != nil {
		return err
	}
	if !c.kind.Insurance() {
		return c.notInsurance()
	}
	return c.readStoredFiles()
}

func (c *Card) storedWhole() bool {
	if c.kind == KVK {
		kvk, err := Parse(c.image, FileKVK, structures.ParseKVK)
		return err == nil && kvk.Mobile != structures.Mobile{}
	}
	status, err := Parse(c.image, FileStatusVD, structures.ParseStatusVD)
	whole := err == nil && status.Mobile != structures.Mobile{}
	for _, f := range []*File{FilePD, FileVD, FileGVD} {
		content, err := f.In(c.image)
		refused := !f.Required && content.Data == nil && !errors.Is(err, apdu.ErrTransmission)
		whole = whole && (refused || err == nil && f.extent(content.Data) <= len(content.Data))
	}
	return whole
}

func (c *Card) readStoredFiles() error {
	if c.kind == KVK {
		return c.readStoredKVK()
	}
	// Current terminals keep the GVD apart from EF.VD; older ones refuse it.
	for _, f := range []*File{FileStatusVD, FilePD, FileVD, FileGVD} {
		ne := apdu.WildcardExtended
		if f == FileStatusVD {
			ne = apdu.WildcardShort
		}
		r, err := c.readStoredFile(f, apdu.ReadBinarySFID(f.ID.SFID, ne))
		if err != nil {
			return err
		}
		if len(r.Data) > 0 {
			c.image.Put(f.Path(), cardimage.File{Data: r.Data})
		}
		if r.Err() != nil {
			c.image.Refuse(f.Path(), r.Status)
		}
	}
	return nil
}

func (c *Card) readStoredKVK() error {
	r, err := c.readStoredFile(FileKVK, apdu.ReadBinary(0, apdu.WildcardShort))
	if err == nil && len(r.Data) == 0 {
		return FileKVK.refusal(c.image, r.Status)
	}
	c.image.Memory = r.Data
	// With long names, the terminal's addition may not fit a short answer.
	if len(r.Data) == apdu.WildcardShort && !c.storedWhole() {
		if r, err = c.send(apdu.ReadBinary(0, apdu.WildcardExtended)); len(r.Data) > apdu.WildcardShort {
			c.image.Memory = r.Data
		}
	}
	return err
}

func (c *Card) readStoredFile(f *File, command apdu.Command) (apdu.Response, error) {
	r, err := c.send(command)
	switch {
	case err != nil || !f.Required:
	case r.Status == apdu.NotAllowed:
		return r, ErrLocked
	case r.Status.Unwrap() != nil:
		err = r.Status
	case r.Err() == nil && len(r.Data) == 0:
		err = fmt.Errorf("%w: the answer holds no data", apdu.ErrTransmission)
	}
	if err != nil {
		return r, fmt.Errorf("reading %s: %w", f.Name, err)
	}
	return r, nil
}

// Erase deletes the record just read from a mobile terminal, which then offers
// the next. It is never sent to a real card.
func (c *Card) Erase() error {
	if !c.link.Mobile {
		return ErrNotMobile
	}
	r, err := c.send(apdu.Command{Ins: apdu.InsEraseBinary})
	switch {
	case err != nil:
	case r.Status == apdu.NotAllowed:
		return ErrLocked
	case r.Status != apdu.OK:
		err = r.Status
	default:
		return nil
	}
	return fmt.Errorf("erasing the record: %w", err)
}
