// Package mounts tells whether the drive under a path is there. On Linux, a share
// that is not mounted leaves an ordinary folder behind. That folder takes files, and
// the share hides them when it returns.
package mounts

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"

	"egk/internal/lang"
)

// Why a file would not reach its drive. Each is only ever wrapped in a sentence.
var (
	ErrNotMounted = errors.New("not mounted")
	ErrHidden     = errors.New("hidden by a mount")
)

// Table has the mount points at one moment, as absolute paths without links.
type Table struct {
	Mounted []string
	// Missing are those that the system lists, but has not mounted.
	Missing []string
	// Stale are bind mounts that show the bare folder of a drive, in place of the drive.
	Stale []string
}

// Guard checks the paths of one run. It remembers each mount point that it has seen
// above one, so it also notices the loss of a drive that the system does not list.
type Guard struct {
	// Table stands in for the system's, if it is set.
	Table func() Table

	mu   sync.Mutex
	seen []string
}

// Check returns an error if a file at this path would not reach its drive.
func (g *Guard) Check(path string) error {
	if g.Table == nil && runtime.GOOS != "linux" {
		return nil
	}
	path, err := Absolute(path)
	if err != nil {
		return err
	}
	// This comes before the table is read, as it wakes a share that is mounted on demand.
	target := resolve(path)
	table := g.tableFor(target)
	if len(table.Stale) > 0 {
		return lang.Wrap(ErrNotMounted, "%s was bound to a drive that is not mounted, or was not then",
			lang.Path(table.Stale[0]))
	}

	g.mu.Lock()
	defer g.mu.Unlock()
	for _, point := range slices.Concat(g.seen, table.Missing) {
		if holds(point, target) && !slices.Contains(table.Mounted, point) {
			return lang.Wrap(ErrNotMounted, "%s is not mounted", lang.Path(point))
		}
	}
	for _, point := range table.Mounted {
		if holds(point, target) && !slices.Contains(g.seen, point) {
			g.seen = append(g.seen, point)
		}
	}
	return nil
}

func (g *Guard) tableFor(target string) Table {
	if g.Table != nil {
		return g.Table()
	}
	return systemTable(target)
}

// Confirm is Check for a file that has been written, and is still open. Its drive may
// have gone since the check before, and may even be back and hide the file.
func (g *Guard) Confirm(f *os.File) error {
	hadItsName := hasItsName(f)
	if err := g.Check(f.Name()); err != nil {
		return err
	}
	if !hadItsName || !hasItsName(f) {
		return lang.Errorf("a file in %s was hidden or replaced while egk wrote it", lang.Path(filepath.Dir(f.Name())))
	}
	return nil
}

func holds(folder, path string) bool {
	const separator = string(filepath.Separator)
	return strings.HasPrefix(path+separator, strings.TrimSuffix(folder, separator)+separator)
}

// maxLinks bounds a chain of symbolic links.
const maxLinks = 16

// resolve follows the links in an absolute path, of which the end need not exist. A
// link into a share leads nowhere just when the share is gone, and is followed too.
func resolve(path string) string {
	rest := ""
	for links := 0; links < maxLinks; {
		if existing, err := filepath.EvalSymlinks(path); err == nil {
			return filepath.Join(existing, rest)
		}
		parent := filepath.Dir(path)
		target, err := os.Readlink(path)
		switch {
		case parent == path:
			return filepath.Join(path, rest)
		case err != nil:
			path, rest = parent, filepath.Join(filepath.Base(path), rest)
		case filepath.IsAbs(target):
			path = target
			links++
		default:
			path = filepath.Join(resolve(parent), target)
			links++
		}
	}
	return filepath.Join(path, rest)
}
