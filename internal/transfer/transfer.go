// Package transfer moves the records of a mobile terminal into a folder. The
// terminal holds the only copy, so each is on the disk before it is erased.
package transfer

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"egk/internal/apdu"
	"egk/internal/cardimage"
	"egk/internal/egk"
	"egk/internal/format"
	"egk/internal/record"
	"egk/internal/safefile"
	"egk/internal/source"
	"egk/internal/structures"
)

// ImageExtension ends the name of a record's raw image.
const ImageExtension = ".image.json"

// Bounds that keep a faulty terminal from holding the loop forever.
const (
	maxRecords = 10000
	maxRepeats = 10
)

// ErrNotMobile reports a source that stores no records.
var ErrNotMobile = errors.New("this is not a mobile terminal")

// ErrNotErased reports a terminal that confirms erasing but does not erase.
var ErrNotErased = fmt.Errorf("%w: the terminal keeps offering a record that it says it has erased", apdu.ErrTransmission)

// KeptError reports a record that failed its checks, and is still on the terminal.
type KeptError struct {
	ImagePath string
	Err       error
}

func (e KeptError) Error() string {
	return fmt.Sprintf("a record failed its checks, so it was saved raw as %s and not erased: %v", e.ImagePath, e.Err)
}

func (e KeptError) Unwrap() error { return e.Err }

// Saved tells of a record that is on the disk.
type Saved struct {
	Path     string // of the record, or of its image if it could not be decoded
	Warnings []string
}

// Job is a transfer.
type Job struct {
	Terminal *source.Terminal
	Dir      safefile.Dir
	Format   format.Format
	Options  format.Options
	Request  source.Request // Force erases even what fails its checks; Wait is for the first record
	// Progress is called once for each record, before it is erased.
	Progress func(Saved)

	current string // name of the record in hand
}

// Run empties the terminal.
func (j *Job) Run(ctx context.Context) error {
	mobile, err := j.Terminal.Mobile(ctx)
	if err != nil {
		return err
	}
	if !mobile {
		return ErrNotMobile
	}
	request, repeats := j.Request, 0
	for range maxRecords {
		previous := j.current
		if err := source.Use(ctx, j.Terminal, request, j.move); errors.Is(err, source.ErrNoRecord) {
			return nil
		} else if err != nil {
			return err
		}
		if repeats++; j.current != previous {
			repeats = 0
		} else if repeats == maxRepeats {
			break
		}
		request.Wait = 0
	}
	return ErrNotErased
}

// move may be run again for the same record at any point: saving finds the
// files of an earlier try by their names.
func (j *Job) move(c *source.Connection) error {
	stored, ok := c.Medium.(*egk.Stored)
	if !ok {
		return ErrNotMobile
	}
	img, err := stored.Read(true)
	if err != nil {
		return err
	}
	raw, err := img.Marshal()
	if err != nil {
		return err
	}
	name := nameOf(img)
	j.Dir.Sweep(name)
	var saved Saved
	saved.Path, err = j.Dir.Add(name, ImageExtension, raw, func(existing []byte) bool { return bytes.Equal(existing, raw) })
	if err != nil {
		return err
	}

	printed, warnings, err := j.print(img, c.Origin)
	switch {
	case err != nil && !j.Request.Force:
		return KeptError{saved.Path, err}
	case err != nil:
		saved.Warnings = []string{"only the raw image was saved: " + err.Error()}
	default:
		// An earlier run's file has another read_at, so it cannot be compared.
		saved.Warnings = warnings
		saved.Path, err = j.Dir.Add(name, j.Format.Extension, printed, func(existing []byte) bool { return len(existing) > 0 })
		if err != nil {
			return err
		}
	}
	if name != j.current {
		j.current = name
		j.Progress(saved)
	}
	return stored.Erase()
}

func (j *Job) print(img *cardimage.Image, origin record.Source) (data []byte, warnings []string, err error) {
	r, err := record.Decode(img, record.Options{Source: origin, Now: time.Now(), Force: j.Request.Force})
	if err != nil {
		return nil, nil, err
	}
	for _, w := range r.Warnings {
		warnings = append(warnings, w.Message)
	}
	out, err := j.Format.Print(r, j.Options)
	return out.Data, append(warnings, out.Losses...), err
}

// nameOf names a record by the day of the visit and a digest of its bytes. So it
// is the same in every run, differs from day to day, and tells nothing of the
// patient. EF.GVD stays out of it, as a terminal may give that only at times.
func nameOf(img *cardimage.Image) string {
	status, _ := egk.Parse(img, egk.FileStatusVD, structures.ParseStatusVD) // a bad record needs a name too
	kvk, _ := egk.Parse(img, egk.FileKVK, structures.ParseKVK)
	digest := img.Digest(egk.FileGVD.Path())
	return fmt.Sprintf("%s_%x", cmp.Or(status.Mobile.ReadOn, kvk.Mobile.ReadOn, "undated"), digest[:8])
}
