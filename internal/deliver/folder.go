package deliver

import (
	"context"
	"time"

	"egk/internal/sys/safefile"
)

// Folder saves one file for each card, named by the time.
type Folder struct {
	dir       *Dir
	extension string
	now       func() time.Time
}

// Folder returns the sink of --out-dir. It touches nothing yet.
func (d Disk) Folder(path, extension string, now func() time.Time) *Folder {
	return &Folder{d.Dir(path), extension, now}
}

// Open makes the folder if need be, and proves that it takes files.
func (f *Folder) Open() error { return f.dir.Open() }

// Deliver saves a record under a new name. It never overwrites.
func (f *Folder) Deliver(_ context.Context, card Card) (string, error) {
	if err := f.dir.Open(); err != nil {
		return "", retryable{error: err}
	}
	path, err := f.dir.Add(safefile.Stamp(f.now()), f.extension, card.Data)
	return f.dir.result(path, err)
}
