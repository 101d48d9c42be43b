package rig

import (
	"io/fs"
	"os"
	"path/filepath"
	"sync"

	"egk/internal/sys/mounts"
)

// Share plays a network share by exchanging two folders. As on Linux, an ordinary
// folder stays at its mount point while it is away, and is hidden when it is back.
type Share struct {
	Point string
	// listed is set if the system names it as a share. Otherwise egk has to have seen it.
	listed bool

	mu   sync.Mutex
	away bool
}

// NewShare mounts one in an empty folder.
func NewShare(dir string, listed bool) *Share {
	s := &Share{Point: filepath.Join(dir, "share"), listed: listed}
	mustDo(os.Mkdir(s.Point, 0o700))
	mustDo(os.Mkdir(s.bare(), 0o700))
	return s
}

func mustDo(err error) {
	if err != nil {
		panic(err)
	}
}

func (s *Share) bare() string { return s.Point + "-bare" }

func (s *Share) server() string { return s.Point + "-server" }

// SetMounted mounts or unmounts it.
func (s *Share) SetMounted(mounted bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case mounted && s.away:
		mustDo(os.Rename(s.Point, s.bare()))
		mustDo(os.Rename(s.server(), s.Point))
	case !mounted && !s.away:
		mustDo(os.Rename(s.Point, s.server()))
		mustDo(os.Rename(s.bare(), s.Point))
	}
	s.away = !mounted
}

// Table is what the system would say of it.
func (s *Share) Table() mounts.Table {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case !s.away:
		return mounts.Table{Mounted: []string{s.Point}}
	case s.listed:
		return mounts.Table{Missing: []string{s.Point}}
	default:
		return mounts.Table{}
	}
}

// Swallowed mounts the share, and returns what that hides.
func (s *Share) Swallowed() []fs.DirEntry {
	s.SetMounted(true)
	entries, err := os.ReadDir(s.bare())
	mustDo(err)
	return entries
}
