// Package transfer moves the records of a mobile terminal into a folder. The
// terminal holds the only copy, so each is on the disk before it is erased.
package transfer

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"time"

	"egk/internal/apdu"
	"egk/internal/cardimage"
	"egk/internal/deliver"
	"egk/internal/egk"
	"egk/internal/lang"
	"egk/internal/source"
)

// Bounds that keep a faulty terminal from holding the loop forever.
const (
	maxRecords = 10000
	maxRepeats = 10
)

// ErrNotMobile reports a source that stores no records.
var ErrNotMobile = lang.New("this is not a mobile terminal")

// ErrNotErased reports a terminal that confirms erasing but does not erase.
var ErrNotErased = lang.Errorf("%w: the terminal keeps offering a record that it says it has erased",
	apdu.ErrTransmission)

// ErrVanished reports a terminal that has lost sight of a record, as some do when they lock themselves.
var ErrVanished = lang.New("a record is missing from the terminal, although egk has not erased it")

// ErrKept reports a record that failed its checks, and is still on the terminal. It is wrapped in a sentence.
var ErrKept = errors.New("kept")

// ErrUnfinished marks whatever has stopped a transfer.
var ErrUnfinished = errors.New("unfinished")

// Visit is what a transfer tells of one stored record.
type Visit struct {
	Number uint   // from 1
	Holder string // "" if the name is not known
	// Path is the file that was saved last. That is the image if the record could not be decoded.
	Path string
	// Warnings are of the record, and Losses of the values that the format could not carry.
	Warnings, Losses []lang.Text
}

// Job is a transfer.
type Job struct {
	Terminal *source.Terminal
	Dir      *deliver.Dir
	// Drive bounds each step on the disk. It gets the name of the folder in question.
	Drive deliver.Timeout
	// Receiver, if set, gets the records as GDT. Dir then gets them only in another format.
	Receiver *deliver.Receiver
	// BusyTimeout is for a receiver that has not taken its last file.
	BusyTimeout time.Duration
	Printer     deliver.Printer
	Request     source.Request // Wait is for the first record
	// EraseAnyway lets go of a record that is whole but fails its checks.
	EraseAnyway bool
	Now         func() time.Time
	// Progress is called once for each record, before it is erased.
	Progress func(Visit)

	current string // name of the record in hand
	holder  string // of the record in hand; "" if that is not known
	// inHand is set from a record's first sight until it has been told to be erased.
	inHand     bool
	saved      uint // records so far
	unerased   bool // the last of those may still be on the terminal
	doubtedGVD bool
}

// Run empties the terminal. Each of its errors is an ErrUnfinished too.
func (j *Job) Run(ctx context.Context) error {
	j.Printer.WithGDT = j.Receiver != nil
	err := j.moveAll(ctx)
	if err == nil {
		return nil
	}
	return lang.Wrap(ErrUnfinished, "%w", asOutputError(err))
}

// asOutputError blames the output for a failure of the file system that has no words of egk's yet.
func asOutputError(err error) error {
	_, onPath := errors.AsType[*fs.PathError](err)
	_, onLink := errors.AsType[*os.LinkError](err)
	if (onPath || onLink) && !errors.Is(err, deliver.ErrOutput) {
		return deliver.OutputError(err)
	}
	return err
}

func (j *Job) moveAll(ctx context.Context) error {
	// Even opening the terminal could disturb another transfer.
	if err := j.Terminal.Claim(ctx); err != nil {
		return err
	}
	mobile, err := j.Terminal.Open(ctx)
	if err != nil {
		return err
	}
	if !mobile {
		return ErrNotMobile
	}
	request := j.Request
	repeats := 0
	for range maxRecords {
		previous := j.current
		_, err := source.Use(ctx, j.Terminal, request, func(c *source.Connection) (struct{}, error) {
			return struct{}{}, j.move(ctx, c)
		})
		switch {
		case errors.Is(err, source.ErrNoRecord) && j.inHand:
			return ErrVanished
		case errors.Is(err, source.ErrNoRecord):
			return nil
		case err != nil:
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
	j.unerased = true
	return ErrNotErased
}

// move may be run again for the same record at any point.
func (j *Job) move(ctx context.Context, c *source.Connection) error {
	stored, ok := c.Medium.(*egk.Stored)
	if !ok {
		return ErrNotMobile
	}
	if !j.inHand {
		j.holder = ""
	}
	j.inHand = true
	var v visit
	img, arrival := stored.Read(false)
	if arrival == nil {
		var err error
		v, err = deliver.Within(ctx, j.timeout(j.Dir.Name), func() (visit, error) { return j.lookUp(img) })
		if err != nil {
			return err
		}
	}
	outcome := j.decide(v.image, arrival, c.Origin)
	j.holder = cmp.Or(outcome.holder, j.holder)
	if !outcome.saveRaw {
		return outcome.keep
	}
	path, err := j.save(ctx, v, outcome.printed)
	if err != nil {
		return err
	}
	if outcome.keep != nil {
		return lang.Wrap(ErrKept, "a record was saved raw as %s and not erased: %w", lang.Path(path), outcome.keep)
	}
	if v.imageName != j.current {
		j.current = v.imageName
		j.saved++
		j.Progress(Visit{Number: j.saved, Holder: j.holder, Path: path, Warnings: outcome.warnings, Losses: outcome.losses})
	}
	j.inHand = false
	err = stored.Erase()
	j.unerased = err != nil
	return err
}

// InHand returns the record at which Run has failed, or the zero one if it had none in hand.
func (j *Job) InHand() Visit {
	switch {
	case j.unerased:
		return Visit{Number: j.saved, Holder: j.holder}
	case j.inHand:
		return Visit{Number: j.saved + 1, Holder: j.holder}
	default:
		return Visit{}
	}
}

func (j *Job) timeout(name string) deliver.Timeout {
	timeout := j.Drive
	timeout.Name = lang.Path(name)
	return timeout
}

func (j *Job) lookUp(img *cardimage.Image) (visit, error) {
	if err := j.Dir.Open(); err != nil {
		return visit{}, err
	}
	return findVisit(j.Dir.Dir, img)
}

func (j *Job) put(ctx context.Context, name string, data []byte) error {
	return j.timeout(j.Dir.Name).Do(ctx, func() error { return j.Dir.Put(name, data) })
}

// save writes the image and then, if there is one, the printed record. It
// returns the path of the last file.
func (j *Job) save(ctx context.Context, v visit, printed *deliver.Card) (string, error) {
	name := v.imageName + ImageExtension
	raw, err := v.image.Marshal()
	if err == nil {
		err = j.put(ctx, name, raw)
	}
	if err != nil || printed == nil {
		return j.Dir.Path(name), err
	}
	if j.Receiver == nil || !j.Printer.Format.ForReceiver {
		name = v.recordName + j.Printer.Format.Extension
		err = j.put(ctx, name, printed.Data)
	}
	path := j.Dir.Path(name)
	if err != nil || j.Receiver == nil {
		return path, err
	}
	receiver := deliver.Destination{
		Timeout:     j.timeout(j.Receiver.Path()),
		Sink:        j.Receiver.Once(j.Dir, v.recordName+receiptExtension),
		BusyTimeout: j.BusyTimeout,
	}
	saved, err := receiver.Deliver(ctx, *printed)
	return cmp.Or(saved, path), err
}
