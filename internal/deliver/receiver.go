package deliver

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"egk/internal/lang"
	"egk/internal/sys/safefile"
)

// ErrNotTaken reports a GDT receiver that has not fetched the previous file.
var ErrNotTaken = errors.New("not taken")

const (
	// burstTime is how long a counting name stays out of use. A receiver that compares lists
	// of its folder does not notice one that is back before its next look.
	burstTime = 5 * time.Second
	// pickUpTime is far longer than a receiver takes for a file that it has noticed.
	pickUpTime = time.Minute
)

// Receiver is a program that waits in a folder for a GDT file of a certain name. It
// deletes a file once it has read it, so one that is still there is another
// patient's, and must stay.
type Receiver struct {
	dir *Dir
	// names has the file's one name, or all those of an ending that counts up.
	names []string
	say   func(lang.Notice)

	// next is the index of the name that follows the last one used.
	next int
	// delivered is when the last file was handed over.
	delivered time.Time
	// reminder fires when that file should have been taken.
	reminder *time.Timer
	// warned is set while the user knows of a file that the receiver has not taken.
	warned atomic.Bool
}

// Receiver returns the sink of --gdt-file. It touches nothing yet.
func (d Disk) Receiver(path string) *Receiver {
	return &Receiver{dir: d.Dir(filepath.Dir(path)), names: namesFrom(filepath.Base(path)), say: d.Say}
}

// namesFrom returns the name or, if it ends in three digits, each number from there on.
func namesFrom(name string) (names []string) {
	ending := filepath.Ext(name)
	first, err := strconv.ParseUint(strings.TrimPrefix(ending, "."), 10, 16)
	if err != nil || len(ending) != len(".001") {
		return []string{name}
	}
	for n := first; n <= 999; n++ {
		names = append(names, fmt.Sprintf("%s.%03d", strings.TrimSuffix(name, ending), n))
	}
	return names
}

// Path returns the path of its first name.
func (r *Receiver) Path() string { return r.dir.Path(r.names[0]) }

// Open checks the folder. It warns if it has to make it, as a receiver has the one that it watches already.
func (r *Receiver) Open() error {
	madeBefore := r.dir.made
	err := r.dir.Open()
	if r.dir.made && !madeBefore {
		r.say(lang.Warningf(
			"egk had to make the folder %s, so the receiver may be waiting in another: check --gdt-file",
			lang.Path(r.dir.Name)))
	}
	return err
}

// Deliver hands over the card's GDT. The file appears as any sender's does.
func (r *Receiver) Deliver(_ context.Context, card Card) (string, error) {
	return r.whenFree(func(names []string) (path string, err error) {
		draft := r.dir.NewDraft()
		if err := draft.Write(card.GDT); err != nil {
			return "", err
		}
		path, err = draft.Announce(names)
		if path == "" {
			draft.Discard()
		}
		return path, err
	})
}

// whenFree calls add with the names that are free, if any is. That spares the disk a draft for each try while
// they are taken.
func (r *Receiver) whenFree(add func(names []string) (string, error)) (string, error) {
	if err := r.Open(); err != nil {
		return "", retryable{error: err}
	}
	if r.next == len(r.names) && time.Since(r.delivered) < burstTime { // the numbers have run out
		return "", retryable{error: ErrNotTaken, notBefore: r.delivered.Add(burstTime)}
	}
	if names := r.freeNames(); names != nil {
		r.warnOfWaiting()
		path, err := add(names)
		if path != "" {
			r.noteDelivery(path)
		}
		takenMeanwhile := errors.Is(err, safefile.ErrAllTaken)
		if !takenMeanwhile {
			return r.dir.result(path, err)
		}
	}
	path := r.Path()
	timeUp := func(limit time.Duration) error {
		return lang.Wrap(ErrNotTaken, "the receiver has not taken %s within %v", lang.Path(path), limit)
	}
	return "", retryable{error: lang.Wrap(ErrNotTaken, "the receiver has not taken %s yet", lang.Path(path)), timeUp: timeUp}
}

// freeNames returns the names from the first free one on. While cards follow one another, the number only
// goes up.
func (r *Receiver) freeNames() []string {
	if time.Since(r.delivered) >= burstTime {
		r.next = 0
	}
	for i := r.next; i < len(r.names); i++ {
		if _, err := os.Lstat(r.dir.Path(r.names[i])); err != nil {
			return r.names[i:]
		}
	}
	return nil
}

func (r *Receiver) noteDelivery(path string) {
	r.delivered = time.Now()
	if len(r.names) == 1 {
		return
	}
	r.next = slices.Index(r.names, filepath.Base(path)) + 1
	if r.reminder != nil {
		r.reminder.Stop()
	}
	r.reminder = time.AfterFunc(pickUpTime+time.Second, r.warnOfWaiting) // no further card may come
}

// warnOfWaiting tells once of counting files that stay, as they hold up no delivery. It tells
// again only after the receiver has caught up.
func (r *Receiver) warnOfWaiting() {
	if len(r.names) == 1 {
		return
	}
	entries, _ := os.ReadDir(r.dir.Name) // a drop folder cannot be listed
	i := slices.IndexFunc(entries, func(entry fs.DirEntry) bool {
		if !slices.Contains(r.names, entry.Name()) {
			return false
		}
		info, err := entry.Info()
		return err == nil && time.Since(info.ModTime()) > pickUpTime
	})
	toldBefore := r.warned.Swap(i >= 0)
	if i >= 0 && !toldBefore {
		r.say(lang.Warningf("the receiver has not taken %s for over a minute: check its GDT import",
			lang.Path(r.dir.Path(entries[i].Name()))))
	}
}
