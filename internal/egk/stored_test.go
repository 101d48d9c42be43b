package egk_test

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"egk/internal/apdu"
	"egk/internal/cardimage"
	"egk/internal/dev/rig"
	"egk/internal/dev/testcard"
	"egk/internal/egk"
	"egk/internal/source"
)

const day = "19022026"

// readStored reads a record through a fault, and returns the commands too.
func readStored(t *testing.T, img *cardimage.Image, fault rig.Fault) (got *cardimage.Image, sent string, err error) {
	var reading source.Reading
	synctest.Test(t, func(t *testing.T) {
		r := rig.New()
		r.With(func(s *rig.State) { s.Mobile, s.Records, s.Fault = true, []*cardimage.Image{img}, fault })
		terminal := r.Terminal(source.Options{})
		defer terminal.Close()
		reading, err = terminal.Read(t.Context(), source.Request{})
		for _, e := range r.State().Log {
			sent += fmt.Sprintf("%X ", e.Command)
		}
	})
	return reading.Image, strings.TrimSpace(sent), err
}

// The commands are those of gemLF_Impl_eGK Tabelle 1 and 13, and one for EF.GVD.
func TestStoredSequences(t *testing.T) {
	const ofAnEGK = "00A4040C06D27600000102 00B08C0000 00B08100000000 00B08200000000 00B08300000000"
	for name, test := range map[string]struct {
		img  *cardimage.Image
		want string
	}{
		"current terminal":    {testcard.StoredApart(testcard.Get("g21"), day), ofAnEGK},
		"older terminal":      {testcard.Set(testcard.Stored(testcard.Get("g21"), day), "GVD", nil), ofAnEGK},
		"no GVD to be had":    {testcard.Set(testcard.Stored(testcard.Get("reduced"), day), "GVD", nil), ofAnEGK},
		"an open transaction": {testcard.Stored(testcard.Get("open"), day), ofAnEGK},
		"KVK":                 {testcard.Stored(testcard.Get("kvk"), day), "00A4040006D27600000101 00B0000000"},
	} {
		if got, sent, err := readStored(t, test.img, nil); err != nil || sent != test.want || got.Digest() != test.img.Digest() {
			t.Errorf("%s: %v; sent %s", name, err, sent)
		}
	}
}

func TestStoredFileIsAskedForThreeTimes(t *testing.T) {
	img := testcard.StoredApart(testcard.Get("g21"), day)
	for _, name := range []string{"6581", "6F00", "6700", "not-found", "empty", "corrupt", "broken"} {
		for _, command := range []string{"00B08C", "00B081", "00B082", "00B083"} {
			for _, failures := range []int{2, 3} {
				left := failures
				got, sent, err := readStored(t, img, rig.Fault(func(a rig.Attempt) ([]byte, error) {
					left--
					if left >= 0 {
						return rig.Faults()[name](a)
					}
					return a.Pass()
				}).On(testcard.Hex(command)))
				var ok bool
				switch {
				case failures == 2:
					ok = err == nil && got.Digest() == img.Digest()
				case command == "00B083":
					ok = err == nil && got.Refused[egk.FileGVD.Path()] != 0
				default:
					ok = errors.Is(err, egk.ErrIncomplete)
				}
				if !ok || strings.Count(sent, command) != 3 {
					t.Errorf("%s at %s, %d times: %v; sent %s", name, command, failures, err, sent)
				}
			}
		}
	}
}

func TestStoredFileInPieces(t *testing.T) {
	for _, card := range []string{"g21", "kvk"} {
		img := testcard.Stored(testcard.Get(card), day)
		for name, arrives := range map[string]bool{
			"pieces": true, "pieces-unmarked": true, "cut": false, "cut-unmarked": false, "cut-and-repeated": false,
		} {
			got, sent, err := readStored(t, img, rig.Faults()[name])
			if (arrives && (err != nil || got.Digest() != img.Digest())) ||
				(!arrives && !errors.Is(err, egk.ErrIncomplete)) || !strings.Contains(sent, " 00B1") {
				t.Errorf("%s, %s: %v; sent %s", card, name, err, sent)
			}
		}
	}
}

// Only where the card's own data ends can a cut not be told from a terminal that adds nothing.
func TestNoCutGoesUnnoticed(t *testing.T) {
	for command, card := range map[string]string{"00B08C": "g21", "00B081": "g21", "00B082": "g21", "00B000": "kvk"} {
		img, size, unnoticed := testcard.Stored(testcard.Get(card), day), 1, 0
		for cut := 1; cut < size+1; cut++ {
			_, _, err := readStored(t, img, rig.Fault(func(a rig.Attempt) ([]byte, error) {
				answer, _ := a.Pass()
				size = len(answer) - 3
				return append(answer[:cut], 0x90, 0x00), nil
			}).On(testcard.Hex(command)))
			if !errors.Is(err, egk.ErrIncomplete) {
				unnoticed++
			}
		}
		if unnoticed > map[string]int{"00B08C": 1, "00B000": 1}[command] {
			t.Errorf("%s: %d of %d cuts went unnoticed", command, unnoticed, size)
		}
	}
}

func TestDamageCountsAsArrivedOnlyIfItRepeats(t *testing.T) {
	img := testcard.Stored(testcard.Get("g21"), day)
	for step, want := range map[int]error{0: nil, 1: egk.ErrIncomplete} {
		at := 50
		_, _, err := readStored(t, img, rig.Fault(func(a rig.Attempt) ([]byte, error) {
			answer, _ := a.Pass()
			at += step
			answer[at] ^= 1
			return answer, nil
		}).On(testcard.Hex("00B081")))
		if !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}

func TestStoredKVKLongerThanAShortAnswer(t *testing.T) {
	img := testcard.KVK(append([]string{"\x85" + strings.Repeat("a", 130)}, testcard.PrivateKVK...)...)
	stored := testcard.Stored(img, day).Memory
	stored = append(
		stored[:len(stored)-17],
		slices.Concat([]byte{0x92, 0x26}, bytes.Repeat([]byte(" "), 0x26), []byte{0x93, 0x01, 0x00})...)
	record := egk.NewStored(egk.Link{Memory: true, Transmitter: apdu.TransmitFunc(func(raw []byte) ([]byte, error) {
		command, err := apdu.Parse(raw)
		return apdu.Response{Data: stored[:min(len(stored), command.Ne)], Status: apdu.OK}.Bytes(), err
	})})
	if read, err := record.Read(false); err != nil || len(stored) <= 256 || !bytes.Equal(read.Memory, stored) {
		t.Errorf("%d bytes stored: %v", len(stored), err)
	}
}

// Where no status word marks the end of a piece, only the checksum can prove a file.
func TestDamagedFileCountsOnlyIfItsPiecesAreCertain(t *testing.T) {
	img := testcard.Stored(testcard.Get("g21"), day)
	pd := slices.Clone(img.Files[egk.FilePD.Path()].Data)
	pd[50] ^= 1
	testcard.Set(img, "PD", pd)
	for fault, want := range map[string]error{"pieces": nil, "pieces-unmarked": egk.ErrIncomplete} {
		if _, _, err := readStored(t, img, rig.Faults()[fault]); !errors.Is(err, want) {
			t.Errorf("%s: got %v, want %v", fault, err, want)
		}
	}
}
