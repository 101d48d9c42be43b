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
	"egk/internal/sys/safefile"
)

// ErrNotTaken reports a GDT receiver that has not fetched the file before.
var ErrNotTaken = errors.New("not taken")

// Receiver is a program that polls a folder for a GDT file of a certain name. It
// deletes a file once it has read it, so one that is still there is another
// patient's, and must stay.
type Receiver struct {
	folder
	name string
}

// NewReceiver touches nothing yet.
func NewReceiver(path string) *Receiver {
	return &Receiver{folder{dir: safefile.Dir(filepath.Dir(path))}, filepath.Base(path)}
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
	return r.whenFree(func() (string, error) { return r.dir.AddAs(r.names(), "", card.Data) })
}

// whenFree spares the disk a file for each look at a name that is still taken.
func (r *Receiver) whenFree(add func() (string, error)) (string, error) {
	if err := r.Open(); err != nil {
		return "", undone{error: err}
	}
	for name := range r.names() {
		if _, err := os.Lstat(r.dir.Path(name)); err == nil {
			continue
		}
		if path, err := add(); !errors.Is(err, fs.ErrExist) {
			return r.outcome(path, err)
		}
		break
	}
	path := r.dir.Path(r.name)
	return "", undone{lang.Wrap(ErrNotTaken, "the receiver has not taken %s yet", path), func(limit time.Duration) error {
		return lang.Wrap(ErrNotTaken, "the receiver has not taken %s within %v", path, limit)
	}}
}

// Once returns the receiver as a destination that delivers only one card, however
// often it is tried and wherever a run is killed. The receipt is a file that must stay.
//
// The receiver deletes its file, so that proves nothing later. Instead, the card is
// first put into the receiver's folder under a hidden name, which the receipt then
// records. One rename delivers it and ends the hidden file: with a receipt and
// without that file, the card has been delivered.
func (r *Receiver) Once(dir safefile.Dir, receipt string) Destination { return once{r, dir, receipt} }

type once struct {
	*Receiver
	receipts safefile.Dir
	receipt  string
}

func (o once) hiddenName() string { return "." + o.receipt + ".egk-pending" }

func (o once) Deliver(_ context.Context, card Card) (string, error) {
	switch delivered, err := o.settleEarlierTry(); {
	case err != nil:
		return "", OutputError(err)
	case delivered:
		return "", nil
	}
	return o.whenFree(func() (string, error) {
		name := o.hiddenName()
		hidden, err := filepath.Abs(o.dir.Path(name))
		if err == nil {
			err = o.dir.Put(name, card.Data)
		}
		if err != nil {
			return "", err
		}
		path := ""
		err = o.receipts.Put(o.receipt, []byte(hidden))
		if err == nil {
			path, err = o.dir.Publish(hidden, o.names(), "")
		}
		if path == "" {
			_ = o.withdraw(hidden) // the next try does that if it fails now
		}
		return path, err
	})
}

// settleEarlierTry reports whether one has delivered the card, and otherwise clears up after it.
func (o once) settleEarlierTry() (delivered bool, err error) {
	hidden, err := o.receipts.Get(o.receipt)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	if err != nil {
		return false, err
	}
	if filepath.Base(string(hidden)) != o.hiddenName() { // it is not egk's, and gets replaced
		return false, nil
	}
	_, err = os.Lstat(string(hidden))
	if errors.Is(err, fs.ErrNotExist) {
		return true, nil
	}
	if err != nil {
		return false, err
	}
	return false, o.withdraw(string(hidden))
}

// withdraw takes the receipt first: alone, it would say that the card was delivered.
func (o once) withdraw(hidden string) error {
	if err := safefile.Remove(o.receipts.Path(o.receipt)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return safefile.Remove(hidden)
}
