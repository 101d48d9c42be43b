// Package safefile writes patient data: with mode 0600, whole or not at all,
// and on the disk by the time a call returns.
package safefile

import (
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"time"
)

// flush waits for the disk. It is a variable so that a test can see it happen.
var flush = (*os.File).Sync

// Dir is a folder that files are added to.
type Dir string

// OpenDir makes the folder if need be, and proves that it takes files.
func OpenDir(path string) (Dir, error) {
	if err := makeDir(filepath.Clean(path)); err != nil {
		return "", err
	}
	return Dir(path), Dir(path).Check()
}

// Check proves that the folder takes files, and clears it of leftovers.
func (d Dir) Check() error {
	d.sweepOld()
	probe, err := writeTemp(d.Path("probe"), nil)
	if err == nil {
		discard(probe)
	}
	return err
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
// never overwrites, and returns the path.
func (d Dir) Add(stem, extension string, data []byte) (string, error) {
	return d.AddAs(Namesakes(stem), extension, data)
}

// AddAs is Add with the first of these stems that is free. If none is, the error
// is fs.ErrExist. With any other error, a path says that the file is there all the same.
func (d Dir) AddAs(stems iter.Seq[string], extension string, data []byte) (string, error) {
	temp, err := writeTemp(d.Path("egk"), data)
	if err != nil {
		return "", err
	}
	path, err := d.Publish(temp, stems, extension)
	if path == "" {
		discard(temp)
	}
	return path, err
}

// Publish is AddAs for a file that is in the folder already, under another name.
func (d Dir) Publish(file string, stems iter.Seq[string], extension string) (path string, err error) {
	for name := range stems {
		path = d.Path(name + extension)
		err = renameNew(file, path)
		if err == nil {
			return path, syncDir(string(d))
		}
		if !errors.Is(err, fs.ErrExist) {
			break
		}
	}
	return "", err
}

// Namesakes yields stem, stem-2 and so on.
func Namesakes(stem string) iter.Seq[string] {
	return func(yield func(string) bool) {
		name := stem
		for n := 2; n <= maxNamesakes && yield(name); n++ {
			name = fmt.Sprintf("%s-%d", stem, n)
		}
	}
}

// Path returns the path of a file in the folder.
func (d Dir) Path(name string) string { return filepath.Join(string(d), name) }

// Put writes a file, in place of any of that name.
func (d Dir) Put(name string, data []byte) error { return put(d.Path(name), data) }

// maxGet is far above any file that egk writes.
const maxGet = 4 << 20

// Get returns a file's content. What egk cannot have written counts as empty.
func (d Dir) Get(name string) ([]byte, error) {
	info, err := os.Lstat(d.Path(name))
	if err != nil || !info.Mode().IsRegular() || info.Size() > maxGet {
		return nil, err
	}
	return os.ReadFile(d.Path(name))
}

// Stamp is a file name made of a time, which sorts in order of time.
func Stamp(t time.Time) string { return t.UTC().Format("20060102T150405.000Z") }

// Remove deletes a file for good.
func Remove(path string) error {
	if err := remove(path); err != nil {
		return err
	}
	return syncDir(filepath.Dir(path))
}

func put(path string, data []byte) error {
	temp, err := writeTemp(path, data)
	if err != nil {
		return err
	}
	if err := overwrite(temp, path); err != nil {
		discard(temp)
		return err
	}
	return syncDir(filepath.Dir(path))
}
