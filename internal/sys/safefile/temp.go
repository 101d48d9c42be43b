package safefile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"
)

// tempEnding marks egk's own temporary files, so that no other program's are swept.
const tempEnding = ".egk.tmp"

// writeTemp writes a hidden file beside path.
func writeTemp(path string, data []byte) (string, error) {
	f, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".*"+tempEnding)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		pathErr.Path = filepath.Dir(path) // the temporary name would only puzzle
	}
	if err != nil {
		return "", err
	}
	_, err = f.Write(data)
	if err == nil {
		err = flush(f)
	}
	if closeErr := f.Close(); err == nil {
		err = closeErr
	}
	if err != nil {
		discard(f.Name())
		return "", err
	}
	return f.Name(), nil
}

// discard removes a temporary file. One that will not go is at least emptied of the
// patient's data if that is possible, and a later sweep takes it.
func discard(temp string) {
	if remove(temp) != nil {
		_ = os.Truncate(temp, 0)
	}
}

// Sweep removes what a killed process left half-written of the files whose names
// start with stem. No other process may be writing those.
func (d Dir) Sweep(stem string) {
	d.sweep(func(entry fs.DirEntry) bool {
		return strings.HasPrefix(entry.Name(), "."+stem) && strings.HasSuffix(entry.Name(), ".tmp")
	})
}

// staleAge is far longer than a process that is still running keeps a temporary file.
const staleAge = time.Minute

// sweepOld removes every leftover, those of releases up to 1.1 too.
func (d Dir) sweepOld() {
	d.sweep(func(entry fs.DirEntry) bool {
		name := entry.Name()
		ours := strings.HasSuffix(name, tempEnding) || strings.HasPrefix(name, ".egk.") && strings.HasSuffix(name, ".tmp")
		if !ours {
			return false
		}
		info, err := entry.Info()
		return err == nil && time.Since(info.ModTime()) > staleAge
	})
}

func (d Dir) sweep(isLeftover func(fs.DirEntry) bool) {
	entries, _ := os.ReadDir(string(d)) // a drop folder cannot be listed
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), ".") && isLeftover(entry) {
			_ = os.Remove(d.Path(entry.Name())) // the next sweep tries again
		}
	}
}
