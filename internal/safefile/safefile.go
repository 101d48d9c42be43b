// Package safefile writes patient data: with mode 0600, whole or not at all,
// and on the disk by the time a call returns.
package safefile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"
)

// Dir is a folder that files are added to.
type Dir string

// OpenDir makes the folder if need be, and proves that it takes files.
func OpenDir(path string) (Dir, error) {
	if err := makeDir(filepath.Clean(path)); err != nil {
		return "", err
	}
	probe, err := writeTemp(filepath.Join(path, "probe"), nil)
	if err != nil {
		return "", err
	}
	return Dir(path), os.Remove(probe)
}

// makeDir is os.MkdirAll, but syncs each new folder into its parent.
func makeDir(path string) error {
	parent := filepath.Dir(path)
	if _, err := os.Stat(path); err == nil || parent == path {
		return err
	}
	if err := makeDir(parent); err != nil {
		return err
	}
	if err := os.MkdirAll(path, 0o700); err != nil {
		return err
	}
	return syncDir(parent)
}

// maxNamesakes bounds the search for a free name.
const maxNamesakes = 10000

// Add writes stem+extension, or if that is taken stem-2+extension and so on. It
// never overwrites, and returns the path. If same accepts the content of a file
// that is in the way, that file counts as the one written. same may be nil.
func (d Dir) Add(stem, extension string, data []byte, same func(existing []byte) bool) (string, error) {
	first := filepath.Join(string(d), stem+extension)
	temp, err := writeTemp(first, data)
	if err != nil {
		return "", err
	}
	defer func() { _ = os.Remove(temp) }() // it may have been renamed

	path := first
	for n := 2; n <= maxNamesakes; n++ {
		err = publish(temp, path)
		if err == nil || errors.Is(err, fs.ErrExist) && holds(path, same) {
			return path, syncDir(string(d))
		}
		if !errors.Is(err, fs.ErrExist) {
			break
		}
		path = filepath.Join(string(d), fmt.Sprintf("%s-%d%s", stem, n, extension))
	}
	return "", err
}

// Stamp is a file name made of a time, which sorts in order of time.
func Stamp(t time.Time) string { return t.UTC().Format("20060102T150405.000Z") }

func holds(path string, same func([]byte) bool) bool {
	if info, err := os.Lstat(path); same == nil || err != nil || !info.Mode().IsRegular() {
		return false
	}
	existing, err := os.ReadFile(path)
	return err == nil && same(existing)
}

// Sweep removes what a killed process left half-written of the files whose
// names start with stem.
func (d Dir) Sweep(stem string) {
	entries, _ := os.ReadDir(string(d)) // leftovers do no harm, so neither does missing them
	for _, entry := range entries {
		if name := entry.Name(); strings.HasPrefix(name, "."+stem) && strings.HasSuffix(name, ".tmp") {
			_ = os.Remove(filepath.Join(string(d), name))
		}
	}
}

// Replace writes a file that the user has named, over any that is there.
func Replace(path string, data []byte) error {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return os.WriteFile(path, data, 0o600) // a rename would replace the device or pipe itself
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	temp, err := writeTemp(path, data)
	if err != nil {
		return err
	}
	if err := os.Rename(temp, path); err != nil {
		return errors.Join(err, os.Remove(temp))
	}
	return syncDir(filepath.Dir(path))
}

// writeTemp writes a hidden file beside path.
func writeTemp(path string, data []byte) (string, error) {
	f, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".*.tmp")
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		pathErr.Path = filepath.Dir(path) // the temporary name would only puzzle
	}
	if err != nil {
		return "", err
	}
	if _, err = f.Write(data); err == nil {
		err = f.Sync()
	}
	if closeErr := f.Close(); err == nil {
		err = closeErr
	}
	if err != nil {
		_ = os.Remove(f.Name())
		return "", err
	}
	return f.Name(), nil
}
