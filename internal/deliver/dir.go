package deliver

import (
	"errors"
	"io/fs"
	"os"
	"time"

	"egk/internal/lang"
	"egk/internal/sys/mounts"
	"egk/internal/sys/safefile"
)

// Disk is what the destinations that are files share in one run.
type Disk struct {
	Mounts *mounts.Guard
	// Say shows a notice to the user. It is called by whichever goroutine delivers.
	Say func(lang.Notice)
}

// CheckNew finds out whether a file could be made at this path, and makes none.
func (d Disk) CheckNew(path string) error {
	if err := d.Mounts.Check(path); err != nil {
		return OutputError(err)
	}
	return OutputError(safefile.DirOf(path, d.Mounts).Check())
}

// Replace writes a file that the user has named, over any that is there.
func (d Disk) Replace(path string, data []byte, keepAccess bool) error {
	how := safefile.Replacing{Guard: d.Mounts, KeepAccess: keepAccess, Left: d.warnOfLeftover}
	return OutputError(safefile.Replace(path, data, how))
}

func (d Disk) warnOfLeftover(path string) {
	d.Say(lang.Warningf("%s may hold a patient's data, and cannot be removed; egk will try again later", lang.Path(path)))
}

// Dir is a folder that gets records. It is made at its first use.
type Dir struct {
	safefile.Dir
	// writable is set if the folder has taken a file, and nothing has failed since.
	writable bool
	// made is set if the folder was missing, so that this run has made it.
	made bool
	// leftover is the last draft that could not be removed, and swept the time of the last try to remove it.
	leftover string
	swept    time.Time
}

// Dir returns a folder for records. It touches nothing yet.
func (d Disk) Dir(path string) *Dir {
	dir := &Dir{Dir: safefile.Dir{Name: path, Guard: d.Mounts}}
	dir.Left = func(leftover string) {
		if leftover != dir.leftover {
			d.warnOfLeftover(leftover)
		}
		dir.leftover = leftover
	}
	return dir
}

// Open checks that the folder's drive is there. It comes before each delivery, as a share can go at any time.
// The first time, it also makes the folder if need be, and proves that it takes files.
func (d *Dir) Open() error {
	if err := d.Guard.Check(d.Path("file")); err != nil {
		return OutputError(err)
	}
	if d.leftover != "" && time.Since(d.swept) >= safefile.StaleAge {
		d.Sweep()
		d.swept = time.Now()
	}
	if d.writable {
		return nil
	}
	_, err := os.Stat(d.Name)
	missing := errors.Is(err, fs.ErrNotExist)
	if err := d.Make(); err != nil {
		return OutputError(err)
	}
	d.writable = true
	d.made = d.made || missing
	return nil
}

// result returns what has come of a try to add a file.
func (d *Dir) result(path string, err error) (string, error) {
	if err == nil {
		return path, nil
	}
	if path != "" { // it has its name, but a power cut may take that again
		return path, mayHaveArrived(OutputError(err))
	}
	d.writable = false // it may be gone, or hold a leftover
	return "", retryable{error: OutputError(err)}
}
