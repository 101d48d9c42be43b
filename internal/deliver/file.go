package deliver

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync/atomic"
	"time"

	"egk/internal/format"
	"egk/internal/lang"
	"egk/internal/sys/safefile"
	"egk/internal/sys/worker"
)

// File adds each record to one file, over many runs.
type File struct {
	Path    string
	Format  format.Format
	Options format.Options
	disk    Disk
	// reportedMissing has the columns that the user knows the file to lack.
	reportedMissing []string
	// lacksNames is set while the file is a sheet without the column for the last name, which the run would fill.
	lacksNames atomic.Bool
	// reportedLock is set while the user knows of LibreOffice's lock file.
	reportedLock bool
	// wasHeld is set if another program had the file open at the last try.
	wasHeld bool
	// mayHaveCard is set if a failed try may have left the card in the file.
	mayHaveCard bool
}

// File returns the sink of -o. It touches nothing yet.
func (d Disk) File(path string, f format.Format, options format.Options) *File {
	return &File{Path: path, Format: f, Options: options, disk: d}
}

// Open finds out whether records can be added, and makes no file.
func (f *File) Open() error {
	if err := f.disk.Mounts.Check(f.Path); err != nil {
		return OutputError(err)
	}
	f.warnOfLibreOffice()
	err := safefile.Inspect(f.Path, func(content *io.SectionReader) (err error) {
		if content.Size() > 0 {
			_, err = f.dialectOf(content)
		}
		return err
	})
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return f.disk.CheckNew(f.Path)
	case errors.Is(err, safefile.ErrHeld): // it may be free by the time that a card comes
		f.wasHeld = true
		return nil
	case errors.Is(err, ErrOtherContent):
		return err
	default:
		return OutputError(err)
	}
}

// warnOfLibreOffice tells once of each time that LibreOffice seems to have the file open. That holds no lock which
// egk could wait for, only a file beside it, and a crash leaves that behind.
func (f *File) warnOfLibreOffice() {
	folder, name := filepath.Split(f.Path)
	_, err := os.Lstat(folder + ".~lock." + name + "#")
	if err == nil && !f.reportedLock {
		f.disk.Say(lang.Warningf("LibreOffice seems to have %s open: close it there without saving, or the new rows are lost",
			lang.Path(f.Path)))
	}
	f.reportedLock = err == nil
}

// savingTime is how long a file that was held must stay free. Excel lets go of it for less than that while it
// saves, and then replaces whatever has been written there.
const savingTime = time.Second

// awaitStable returns safefile.ErrHeld unless the file stays free, or else missing, for a while.
func (f *File) awaitStable(ctx context.Context) error {
	probe := func() error { return safefile.Inspect(f.Path, func(*io.SectionReader) error { return nil }) }
	wasMissing := errors.Is(probe(), fs.ErrNotExist)
	for started := time.Now(); ; {
		switch err := probe(); {
		case errors.Is(err, safefile.ErrHeld), errors.Is(err, fs.ErrNotExist) != wasMissing:
			return safefile.ErrHeld
		case time.Since(started) >= savingTime:
			return nil
		}
		if err := worker.Pause(ctx, busyPause); err != nil {
			return err
		}
	}
}

func (f *File) add(ctx context.Context, printed []byte) error {
	if f.wasHeld {
		if err := f.awaitStable(ctx); err != nil {
			return err
		}
	}
	if err := f.disk.Mounts.Check(f.Path); err != nil {
		return err
	}
	f.warnOfLibreOffice()
	return safefile.Append(f.Path, f.disk.Mounts, func(content *io.SectionReader) ([]byte, error) {
		if content.Size() == 0 {
			return printed, nil
		}
		d, err := f.dialectOf(content)
		if err != nil {
			return nil, err
		}
		return f.inDialect(d, printed)
	})
}

// Deliver adds a record. It inspects the file anew each time, as Excel may have saved it since.
func (f *File) Deliver(ctx context.Context, card Card) (string, error) {
	err := f.add(ctx, card.Data)
	f.wasHeld = errors.Is(err, safefile.ErrHeld)
	switch {
	case err == nil && f.mayHaveCard:
		f.mayHaveCard = false
		f.disk.Say(lang.Warningf("card %d may be in %s twice, as a failed try could not be taken back",
			card.Number, lang.Path(f.Path)))
		return "", nil
	case err == nil, errors.Is(err, ErrNotEncodable):
		return "", err
	case errors.Is(err, safefile.ErrHeld):
		return "", heldOpen(f.Path)
	case errors.Is(err, safefile.ErrNotTakenBack):
		f.mayHaveCard = true
		return "", retryable{error: mayHaveArrived(OutputError(err))}
	default:
		return "", retryable{error: OutputError(err)}
	}
}
