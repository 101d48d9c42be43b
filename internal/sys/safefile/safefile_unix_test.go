//go:build unix

package safefile

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"egk/internal/sys/mounts"
)

func TestTwoWritersWithoutLinks(t *testing.T) {
	defer func(a, b, c func(string, string) error) { renameExclusive, link, overwrite = a, b, c }(
		renameExclusive,
		link,
		overwrite,
	)
	renameExclusive = func(string, string) error { return errors.ErrUnsupported }
	link = renameExclusive
	overwrite = func(file, path string) error {
		time.Sleep(20 * time.Millisecond) // for the other to find the name free
		return os.Rename(file, path)
	}
	dir := dirAt(t.TempDir())
	var writers sync.WaitGroup
	for range 2 {
		writers.Go(func() {
			draft := dir.NewDraft()
			written := draft.Write([]byte("x"))
			if _, err := draft.Announce([]string{"P.001", "P.002"}); errors.Join(written, err) != nil {
				t.Error(err)
			}
		})
	}
	writers.Wait()
	if got, want := listing(t, dir.Name), "P.001=x P.002=x"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestOnlyOldLeftoversAreSwept(t *testing.T) {
	dir := dirAt(t.TempDir())
	for name, age := range map[string]time.Duration{
		".a.1.egk.tmp": time.Hour, ".egk.2.tmp": time.Hour, ".b.3.egk.tmp": 0, ".foreign.tmp": time.Hour,
	} {
		then := time.Now().Add(-age)
		if err := errors.Join(os.WriteFile(dir.Path(name), nil, 0o600), os.Chtimes(dir.Path(name), then, then)); err != nil {
			t.Fatal(err)
		}
	}
	draft, then := dir.NewDraft(), time.Now().Add(-time.Hour)
	err := errors.Join(draft.Write(nil), os.Chtimes(draft.Path(), then, then), dir.Make())
	if err != nil || listing(t, dir.Name) != ".b.3.egk.tmp= .foreign.tmp=" {
		t.Errorf("got %v, %v; want only the two files that are not to be swept", listing(t, dir.Name), err)
	}
}

func TestAppendIsWholeAndAlone(t *testing.T) {
	defer func(original func(*os.File) error) { flush = original }(flush)
	dir := dirAt(t.TempDir())
	size := func(content *io.SectionReader) ([]byte, error) { return fmt.Append(nil, content.Size()), nil }
	var second error
	first := Append(dir.Path("a"), new(mounts.Guard), func(content *io.SectionReader) ([]byte, error) {
		second = Append(dir.Path("a"), new(mounts.Guard), size)
		return size(content)
	})
	third := Append(dir.Path("a"), new(mounts.Guard), size)
	flush = func(*os.File) error { return os.ErrInvalid }
	fourth := Append(dir.Path("a"), new(mounts.Guard), size)
	got := listing(t, dir.Name)
	if got != "a=01" || first != nil || !errors.Is(second, ErrHeld) || third != nil || !errors.Is(fourth, os.ErrInvalid) {
		t.Errorf("got %v, %v, %v, %v, %v; want a=01, nil, %v, nil and %v",
			got, first, second, third, fourth, ErrHeld, os.ErrInvalid)
	}
}

func TestAReceiverMayTakeTheFileBeforeItsSecondSync(t *testing.T) {
	takenAtOnce := func(file, _ string) error { return os.Remove(file) }
	for _, naming := range []*func(string, string) error{&renameExclusive, &link, &overwrite} {
		swap(t, naming, takenAtOnce)
	}
	for name, write := range routes {
		dir := dirAt(t.TempDir())
		err := write(dir)
		if got := listing(t, dir.Name); err != nil || got != "" {
			t.Errorf("%s left %q, %v; want nothing, and no error", name, got, err)
		}
	}
}

func TestADraftNeedsNoSubfolder(t *testing.T) {
	for name, removable := range map[string]bool{"removable": true, "for ever": false} {
		t.Run(name, func(t *testing.T) {
			dir := dirAt(t.TempDir())
			draft := dir.NewDraft()
			swap(t, &flush, func(f *os.File) error {
				if strings.HasPrefix(f.Name(), draft.Path()) {
					return os.ErrPermission
				}
				return nil
			})
			swap(t, &unlink, func(path string) error {
				if path == draft.Path() && !removable {
					return os.ErrPermission
				}
				return os.Remove(path)
			})
			written := draft.Write([]byte("x"))
			before, _ := draft.Exists()
			_, announced := draft.Announce([]string{"a"})
			after, _ := draft.Exists()
			if err := errors.Join(written, announced); err != nil || !before || after {
				t.Fatalf("%v; the draft exists before: %v, after: %v; want only before", err, before, after)
			}
			if !removable {
				_ = os.Remove(draft.Path()) // it must be empty
			}
			if got := listing(t, dir.Name); got != "a=x" {
				t.Errorf("got %q, want only the file", got)
			}
		})
	}
}
