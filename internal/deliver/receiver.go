package deliver

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"egk/internal/lang"
)

// ErrNotTaken reports a GDT receiver that has not fetched the previous file.
var ErrNotTaken = errors.New("not taken")

// Receiver is a program that polls a folder for a GDT file of a certain name. It
// deletes a file once it has read it, so one that is still there is another
// patient's, and must stay.
type Receiver struct {
	dir  *Dir
	name string
}

// Receiver touches nothing yet.
func (d Disk) Receiver(path string) *Receiver {
	return &Receiver{d.Dir(filepath.Dir(path)), filepath.Base(path)}
}

// Open warns if it has to make the folder: a receiver has the one that it polls already.
func (r *Receiver) Open() error {
	madeBefore := r.dir.made
	err := r.dir.Open()
	if r.dir.made && !madeBefore {
		r.dir.disk.Tell(lang.Textf(
			"warning: egk had to make the folder %s, so the receiver may be waiting in another: check --gdt-file",
			string(r.dir.Dir)))
	}
	return err
}

// names yields the name or, if it ends in three digits, each number from there on.
func (r *Receiver) names() iter.Seq[string] {
	return func(yield func(string) bool) {
		ending := filepath.Ext(r.name)
		first, err := strconv.ParseUint(strings.TrimPrefix(ending, "."), 10, 16)
		if err != nil || len(ending) != len(".001") {
			yield(r.name)
			return
		}
		for n := first; n <= 999; n++ {
			if !yield(fmt.Sprintf("%s.%03d", strings.TrimSuffix(r.name, ending), n)) {
				return
			}
		}
	}
}

// Deliver gives the file the first name that is free.
func (r *Receiver) Deliver(_ context.Context, card Card) (string, error) {
	return r.whenFree(func() (string, error) { return r.dir.AddAs(r.names(), "", card.GDT) })
}

// whenFree spares the disk a file for each look at a name that is still taken.
func (r *Receiver) whenFree(add func() (string, error)) (string, error) {
	if err := r.Open(); err != nil {
		return "", undone{error: err}
	}
	if r.hasFreeName() {
		path, err := add()
		takenMeanwhile := errors.Is(err, fs.ErrExist)
		if !takenMeanwhile {
			return r.dir.outcome(path, err)
		}
	}
	path := r.dir.Path(r.name)
	timeUp := func(limit time.Duration) error {
		return lang.Wrap(ErrNotTaken, "the receiver has not taken %s within %v", path, limit)
	}
	return "", undone{lang.Wrap(ErrNotTaken, "the receiver has not taken %s yet", path), timeUp}
}

func (r *Receiver) hasFreeName() bool {
	for name := range r.names() {
		if _, err := os.Lstat(r.dir.Path(name)); err != nil {
			return true
		}
	}
	return false
}
