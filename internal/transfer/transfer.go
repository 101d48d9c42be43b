// Package transfer moves the records of a mobile terminal into a folder. The
// terminal holds the only copy, so each is on the disk before it is erased.
package transfer

import (
	"context"
	"errors"
	"time"

	"egk/internal/apdu"
	"egk/internal/egk"
	"egk/internal/format"
	"egk/internal/lang"
	"egk/internal/source"
	"egk/internal/sys/safefile"
)

// Bounds that keep a faulty terminal from holding the loop forever.
const (
	maxRecords = 10000
	maxRepeats = 10
)

// ErrNotMobile reports a source that stores no records.
var ErrNotMobile = lang.New("this is not a mobile terminal")

// ErrNotErased reports a terminal that confirms erasing but does not erase.
var ErrNotErased = lang.Errorf("%w: the terminal keeps offering a record that it says it has erased", apdu.ErrTransmission)

// KeptError reports a record that failed its checks, and is still on the terminal.
type KeptError struct {
	ImagePath string
	Err       error
}

func (e KeptError) Error() string { return e.In(lang.English) }

// In gives the text in a language.
func (e KeptError) In(l lang.Language) string {
	return l.Sprintf("a record was saved raw as %s and not erased: %v", e.ImagePath, e.Err)
}

func (e KeptError) Unwrap() error { return e.Err }

// Saved tells of a record that is on the disk.
type Saved struct {
	Path     string // of the record, or of its image if it could not be decoded
	Warnings []lang.Text
}

// Job is a transfer.
type Job struct {
	Terminal *source.Terminal
	Dir      safefile.Dir
	Format   format.Format
	Options  format.Options
	Request  source.Request // Wait is for the first record
	// EraseAnyway lets go of a record that is whole but fails its checks.
	EraseAnyway bool
	Now         func() time.Time
	// Progress is called once for each record, before it is erased.
	Progress func(Saved)

	current string // name of the record in hand
}

// Run empties the terminal.
func (j *Job) Run(ctx context.Context) error {
	mobile, err := j.Terminal.Open(ctx)
	if err != nil {
		return err
	}
	if !mobile {
		return ErrNotMobile
	}
	request, repeats := j.Request, 0
	for range maxRecords {
		previous := j.current
		if _, err := source.Use(ctx, j.Terminal, request, func(c *source.Connection) (struct{}, error) { return struct{}{}, j.move(c) }); errors.Is(err, source.ErrNoRecord) {
			return nil
		} else if err != nil {
			return err
		}
		repeats++
		if j.current != previous {
			repeats = 0
		} else if repeats == maxRepeats {
			break
		}
		request.Wait = 0
	}
	return ErrNotErased
}

// move may be run again for the same record at any point.
func (j *Job) move(c *source.Connection) error {
	stored, ok := c.Medium.(*egk.Stored)
	if !ok {
		return ErrNotMobile
	}
	var v visit
	img, arrival := stored.Read(false)
	if arrival == nil {
		var err error
		v, err = findVisit(j.Dir, img)
		if err != nil {
			return err
		}
	}
	outcome := j.decide(v.image, arrival, c.Origin)
	if !outcome.saveRaw {
		return outcome.keep
	}
	path, err := j.save(v, outcome.printed)
	if err != nil {
		return err
	}
	if outcome.keep != nil {
		return KeptError{path, outcome.keep}
	}
	if v.imageName != j.current {
		j.current = v.imageName
		j.Progress(Saved{path, outcome.warnings})
	}
	return stored.Erase()
}

// save writes the image and then, if there is one, the printed record. It
// returns the path of the last.
func (j *Job) save(v visit, printed []byte) (string, error) {
	name := v.imageName + ImageExtension
	raw, err := v.image.Marshal()
	if err == nil {
		err = j.Dir.Put(name, raw)
	}
	if err == nil && printed != nil {
		name = v.recordName + j.Format.Extension
		err = j.Dir.Put(name, printed)
	}
	return j.Dir.Path(name), err
}
