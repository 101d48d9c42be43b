package safefile

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"egk/internal/sys/mounts"
)

func dirAt(path string) Dir { return Dir{Name: path, Guard: new(mounts.Guard)} }

func listing(t *testing.T, dir string) string {
	t.Helper()
	entries, err := os.ReadDir(dir)
	if err != nil {
		t.Fatal(err)
	}
	var lines []string
	for _, entry := range entries {
		content, _ := os.ReadFile(filepath.Join(dir, entry.Name()))
		if info, _ := entry.Info(); runtime.GOOS != "windows" && info.Mode() != 0o600 {
			t.Errorf("%s has mode %v", entry.Name(), info.Mode())
		}
		lines = append(lines, entry.Name()+"="+string(content))
	}
	return strings.Join(lines, " ")
}

func TestAddNeverOverwrites(t *testing.T) {
	dir := dirAt(filepath.Join(t.TempDir(), "new", "folder"))
	if err := dir.Make(); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(filepath.Join(dir.Name, ".a.txt.123.tmp"), nil, 0o600); err != nil {
		t.Fatal(err)
	}
	dir.SweepWithOwn("a")
	for _, content := range []string{"1", "2", "1"} {
		if _, err := dir.Add("a", ".txt", []byte(content)); err != nil {
			t.Fatal(err)
		}
	}
	if got, want := listing(t, dir.Name), "a-2.txt=2 a-3.txt=1 a.txt=1"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestReplace(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "a")
	if err := os.WriteFile(path, []byte("old"), 0o644); err != nil {
		t.Fatal(err)
	}
	if err := Replace(path, []byte("new"), Replacing{Guard: new(mounts.Guard)}); err != nil || listing(t, dir) != "a=new" {
		t.Errorf("got %s, %v; want a=new", listing(t, dir), err)
	}
	if err := dirAt(filepath.Join(path, "below")).Make(); err == nil {
		t.Error("a folder was made below a file")
	}
}

// routes are the ways in which a file gets the name "a" and the content "x".
var routes = map[string]func(Dir) error{
	"Put":     func(d Dir) error { return d.Put("a", []byte("x")) },
	"Replace": func(d Dir) error { return Replace(d.Path("a"), []byte("x"), Replacing{Guard: d.Guard}) },
	"Add": func(d Dir) error {
		_, err := d.Add("a", "", []byte("x"))
		return err
	},
	"Announce": func(d Dir) error {
		draft := d.NewDraft()
		if err := draft.Write([]byte("x")); err != nil {
			return err
		}
		_, err := draft.Announce([]string{"a"})
		return err
	},
}

// swap sets a variable for the time of a test.
func swap[T any](t *testing.T, variable *T, value T) {
	original := *variable
	*variable = value
	t.Cleanup(func() { *variable = original })
}

// A record is erased from its terminal once these return. So its content must be on the
// disk before it gets its name. After that come the file again, for FAT, and its folder.
func TestFilesReachTheDisk(t *testing.T) {
	want := []string{"content", "named file", "folder with 1 entry"}
	if runtime.GOOS == "windows" {
		want = want[:1] // the move writes through
	}
	for name, write := range routes {
		dir := dirAt(t.TempDir())
		var flushed []string
		swap(t, &flush, func(f *os.File) error {
			info, _ := f.Stat()
			named, err := os.Stat(dir.Path("a"))
			entries, _ := os.ReadDir(dir.Name)
			switch {
			case err != nil && !info.IsDir() && info.Size() == 1:
				flushed = append(flushed, "content")
			case err == nil && os.SameFile(info, named):
				flushed = append(flushed, "named file")
			case err == nil && f.Name() == dir.Name:
				flushed = append(flushed, fmt.Sprintf("folder with %d entry", len(entries)))
			}
			return nil
		})
		if err := write(dir); err != nil || !slices.Equal(flushed, want) {
			t.Errorf("%s flushed %q, %v; want %q", name, flushed, err, want)
		}
	}
}

func TestAFailingDiskIsToldAsThatAndKeepsNothing(t *testing.T) {
	swap(t, &flush, func(*os.File) error { return os.ErrInvalid })
	for name, write := range routes {
		dir := dirAt(t.TempDir())
		err := write(dir)
		if got := listing(t, dir.Name); !errors.Is(err, os.ErrInvalid) || got != "" {
			t.Errorf("%s left %q, %v; want nothing, and the disk's error", name, got, err)
		}
	}
}

func TestADraftSaysThatItsNamesAreTaken(t *testing.T) {
	dir := dirAt(t.TempDir())
	draft := dir.NewDraft()
	if err := errors.Join(dir.Put("a", []byte("first")), draft.Write([]byte("second"))); err != nil {
		t.Fatal(err)
	}
	path, err := draft.Announce([]string{"a"})
	draft.Discard()
	if got := listing(t, dir.Name); path != "" || !errors.Is(err, ErrAllTaken) || got != "a=first" {
		t.Errorf("got %q, %v, and left %q; want ErrAllTaken, and only the first file", path, err, got)
	}
}

func TestADraftThatStaysIsToldAndSweptLater(t *testing.T) {
	dir := dirAt(t.TempDir())
	var told []string
	dir.Left = func(path string) { told = append(told, path) }
	draft := dir.NewDraft()
	if err := draft.Write([]byte("x")); err != nil {
		t.Fatal(err)
	}
	swap(t, &unlink, func(string) error { return os.ErrInvalid })
	draft.Discard()
	if want := []string{filepath.Join(draft.Path(), draftName)}; !slices.Equal(told, want) {
		t.Errorf("told of %q, want %q", told, want)
	}
	then := time.Now().Add(-2 * StaleAge)
	err := os.Chtimes(draft.Path(), then, then)
	dir.Sweep()
	if got := listing(t, dir.Name); got != "" || err != nil {
		t.Errorf("the sweep left %q, %v; want nothing", got, err)
	}
}

func TestATemporaryFileThatStaysIsEmptiedOrElseTold(t *testing.T) {
	dir := dirAt(t.TempDir())
	var told []string
	dir.Left = func(path string) { told = append(told, path) }
	swap(t, &unlink, func(string) error { return os.ErrInvalid })
	emptied := dir.Path("emptied")
	if err := os.WriteFile(emptied, []byte("x"), 0o600); err != nil {
		t.Fatal(err)
	}
	stubborn := t.TempDir() // nobody can empty a folder as if it were a file
	dir.discard(emptied)
	dir.discard(stubborn)
	if got := listing(t, dir.Name); got != "emptied=" || !slices.Equal(told, []string{stubborn}) {
		t.Errorf("left %q, and told of %q; want an empty file, and only the other told", got, told)
	}
}

// Without its entry in the parent, a new folder is lost in a power cut with all its files.
func TestNewFoldersReachTheDisk(t *testing.T) {
	defer func(original func(*os.File) error) { flush = original }(flush)
	var flushed []string
	flush = func(f *os.File) error {
		flushed = append(flushed, f.Name())
		return nil
	}
	top := t.TempDir()
	err := dirAt(filepath.Join(top, "a", "b")).Make()
	synced := slices.Contains(flushed, top) && slices.Contains(flushed, filepath.Join(top, "a"))
	if err != nil || (!synced && runtime.GOOS != "windows") {
		t.Errorf("got %v, %v; want a sync, and no error", flushed, err)
	}
}

func TestAPlaceholderOfOneDriveIsAFile(t *testing.T) {
	if !isFile(os.ModeIrregular|0o666) || isFile(os.ModeNamedPipe) || isFile(os.ModeDevice|os.ModeCharDevice) {
		t.Error("wrong kinds")
	}
}
