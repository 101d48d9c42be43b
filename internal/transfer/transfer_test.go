package transfer

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"

	"egk/internal/apdu"
	"egk/internal/cardimage"
	"egk/internal/egk"
	"egk/internal/format"
	"egk/internal/rig"
	"egk/internal/safefile"
	"egk/internal/source"
	"egk/internal/structures"
	"egk/internal/testcard"
)

func visits() []*cardimage.Image {
	return []*cardimage.Image{
		testcard.Stored(testcard.Get("g21"), "19022026"),
		testcard.Stored(testcard.Get("kvk"), "19022026"),
		testcard.Stored(testcard.Get("g21"), "20022026"), // the same patient again
	}
}

func mobile(records []*cardimage.Image, fault rig.Fault) *rig.Rig {
	r := rig.New()
	r.With(func(s *rig.State) { s.Mobile, s.Records, s.Fault = true, records, fault })
	return r
}

func run(ctx context.Context, r *rig.Rig, dir string, force bool) error {
	terminal := r.Terminal(source.Options{})
	defer terminal.Close()
	json, _ := format.ByName("json")
	return (&Job{Terminal: terminal, Dir: safefile.Dir(dir), Format: json, Request: source.Request{Force: force}, Progress: func(Saved) {}}).Run(ctx)
}

// saved counts the records and the raw images in a folder.
func saved(dir string) (records, images int) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if strings.HasSuffix(entry.Name(), ImageExtension) {
			images++
		} else {
			records++
		}
	}
	return records, images
}

// auditing fails the test if a record is erased before it is on the disk.
func auditing(t *testing.T, dir string, total int) rig.Fault {
	return func(a rig.Attempt) ([]byte, error) {
		if records, images := saved(dir); a.Command[1] == apdu.InsEraseBinary && min(records, images) <= total-len(a.State.Records) {
			t.Errorf("ERASE BINARY with %d records and %d images saved, and %d stored", records, images, len(a.State.Records))
		}
		return a.Pass()
	}
}

func TestEveryFaultAtEveryCommand(t *testing.T) {
	const commands = 6 + 3 + 6
	faults := rig.Mishaps()
	delete(faults, "pulled") // a stored record cannot be
	for name, fault := range faults {
		for at := range commands {
			for _, count := range []int{1, 1000} {
				synctest.Test(t, func(t *testing.T) {
					dir := t.TempDir()
					r := mobile(visits(), fault.At(at, count).Then(auditing(t, dir, 3)))
					first := run(t.Context(), r, dir, false)
					r.With(func(s *rig.State) { s.Fault = auditing(t, dir, 3) })
					err := run(t.Context(), r, dir, false)
					if records, _ := saved(dir); err != nil || records != 3 || len(r.State().Records) != 0 || r.State().Open != 0 {
						t.Errorf("%s at %d, %d times: %v, then %v; %d records saved", name, at, count, first, err, records)
					}
				})
			}
		}
	}
}

func TestBadRecordIsSavedRawAndKept(t *testing.T) {
	for name, test := range map[string]struct {
		card   string
		err    error
		forced int
	}{
		"open transaction": {"open", egk.ErrUpdateInterrupted, 4},
		"damaged":          {"bomb", structures.ErrDamaged, 3},
		"wrong checksum":   {"kvk-damaged", structures.ErrChecksum, 3},
	} {
		dir := t.TempDir()
		r := mobile(append([]*cardimage.Image{testcard.Stored(testcard.Get(test.card), "18022026")}, visits()...), nil)
		err := run(t.Context(), r, dir, false)
		kept, _ := errors.AsType[KeptError](err)
		if records, images := saved(dir); !errors.Is(err, test.err) || filepath.Dir(kept.ImagePath) != dir || records != 0 || images != 1 || len(r.State().Records) != 4 {
			t.Errorf("%s: %v; %d records, %d images", name, err, records, images)
		}
		err = run(t.Context(), r, dir, true)
		if records, images := saved(dir); err != nil || records != test.forced || images != 4 || len(r.State().Records) != 0 {
			t.Errorf("%s with force: %v; %d records, %d images", name, err, records, images)
		}
	}
}

func TestTerminalThatDoesNotErase(t *testing.T) {
	dir := t.TempDir()
	r := mobile(visits(), func(a rig.Attempt) ([]byte, error) {
		if a.Command[1] == apdu.InsEraseBinary {
			return []byte{0x90, 0x00}, nil
		}
		return a.Pass()
	})
	err := run(t.Context(), r, dir, false)
	if records, images := saved(dir); !errors.Is(err, ErrNotErased) || records != 1 || images != 1 {
		t.Errorf("%v; %d records, %d images", err, records, images)
	}
}

func TestNothingIsErasedUnsaved(t *testing.T) {
	r := mobile(visits(), nil)
	if err := run(t.Context(), r, filepath.Join(t.TempDir(), "gone"), true); !errors.Is(err, os.ErrNotExist) || len(r.State().Records) != 3 {
		t.Errorf("%v; %d stored", err, len(r.State().Records))
	}
}
