//go:build unix

package safefile

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sync"
	"testing"
	"time"
)

func TestTwoWritersWithoutLinks(t *testing.T) {
	defer func(a, b, c func(string, string) error) { renameExclusive, link, overwrite = a, b, c }(renameExclusive, link, overwrite)
	renameExclusive = func(string, string) error { return errors.ErrUnsupported }
	link = renameExclusive
	overwrite = func(file, path string) error {
		time.Sleep(20 * time.Millisecond) // for the other to find the name free
		return os.Rename(file, path)
	}
	dir := Dir(t.TempDir())
	var writers sync.WaitGroup
	for range 2 {
		writers.Go(func() {
			if _, err := dir.AddAs(slices.Values([]string{"P.001", "P.002"}), "", []byte("x")); err != nil {
				t.Error(err)
			}
		})
	}
	writers.Wait()
	if got := listing(t, string(dir)); got != "P.001=x P.002=x" {
		t.Error(got)
	}
}

func TestOnlyOldLeftoversAreSwept(t *testing.T) {
	dir := Dir(t.TempDir())
	for name, age := range map[string]time.Duration{".a.1.egk.tmp": time.Hour, ".egk.2.tmp": time.Hour, ".b.3.egk.tmp": 0, ".foreign.tmp": time.Hour} {
		then := time.Now().Add(-age)
		if err := errors.Join(os.WriteFile(dir.Path(name), nil, 0o600), os.Chtimes(dir.Path(name), then, then)); err != nil {
			t.Fatal(err)
		}
	}
	if _, err := OpenDir(string(dir)); err != nil || listing(t, string(dir)) != ".b.3.egk.tmp= .foreign.tmp=" {
		t.Error(listing(t, string(dir)), err)
	}
}

func TestAppendIsWholeAndAlone(t *testing.T) {
	defer func(original func(*os.File) error) { flush = original }(flush)
	dir := Dir(t.TempDir())
	size := func(content *io.SectionReader) ([]byte, error) { return fmt.Append(nil, content.Size()), nil }
	var second error
	first := Append(dir.Path("a"), func(content *io.SectionReader) ([]byte, error) {
		second = Append(dir.Path("a"), size)
		return size(content)
	})
	third := Append(dir.Path("a"), size)
	flush = func(*os.File) error { return os.ErrInvalid }
	fourth := Append(dir.Path("a"), size)
	if got := listing(t, string(dir)); got != "a=01" || first != nil || !errors.Is(second, ErrHeld) || third != nil || !errors.Is(fourth, os.ErrInvalid) {
		t.Error(got, first, second, third, fourth)
	}
}
