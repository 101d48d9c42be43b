package deliver

import (
	"context"
	"time"

	"egk/internal/sys/safefile"
)

// folder is made at its first use.
type folder struct {
	dir    safefile.Dir
	opened bool
}

// Open makes the folder if need be, and proves that it takes files.
func (f *folder) Open() error {
	if f.opened {
		return nil
	}
	_, err := safefile.OpenDir(string(f.dir))
	f.opened = err == nil
	return OutputError(err)
}

// outcome judges a try to add a file.
func (f *folder) outcome(path string, err error) (string, error) {
	if err == nil || path != "" {
		return path, OutputError(err)
	}
	f.opened = false // it may be gone, or hold a leftover
	return "", undone{error: OutputError(err)}
}

// Folder saves one file for each card, named by the time.
type Folder struct {
	folder
	extension string
	now       func() time.Time
}

// NewFolder touches nothing yet.
func NewFolder(path, extension string, now func() time.Time) *Folder {
	return &Folder{folder{dir: safefile.Dir(path)}, extension, now}
}

// Deliver never overwrites.
func (f *Folder) Deliver(_ context.Context, card Card) (string, error) {
	if err := f.Open(); err != nil {
		return "", undone{error: err}
	}
	return f.outcome(f.dir.Add(safefile.Stamp(f.now()), f.extension, card.Data))
}
