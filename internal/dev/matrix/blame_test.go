package matrix

// A sound card must not be blamed for what its reader does.

import (
	"bytes"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"egk/internal/apdu"
	"egk/internal/dev/rig"
	"egk/internal/dev/testcard"
)

func answering(status apdu.Status) rig.Fault {
	return func(rig.Attempt) ([]byte, error) { return apdu.Response{Status: status}.Bytes(), nil }
}

func overBothTransports(t *testing.T, job string, test func(*testing.T, scene)) {
	for _, terminal := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) { test(t, scene{job: job, card: "full", terminal: terminal}) })
	}
}

func TestTheDoctorThatAHintNamesLooksAtTheSameSource(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for job, want := range map[string]string{
			"read --reader 0": "egk doctor --reader 0 tells", "read --ctapi a&b.dll --ctn 1": `egk doctor --ctapi "a&b.dll" --ctn 1 tells`,
		} {
			if o := (scene{job: job, card: "g21"}).run(t.Context(), rig.Faults()["broken"]); !strings.Contains(o.stderr, want) {
				t.Errorf("%s: got %s\nwant %q", job, o.stderr, want)
			}
		}
	})
}

func TestAReaderMayRefuseThePIN(t *testing.T) {
	overBothTransports(t, "show dpe --pin", func(t *testing.T, s scene) {
		for _, status := range []apdu.Status{apdu.UnknownIns, apdu.Denied, apdu.NotUsable, apdu.WrongLength} {
			o := s.run(t.Context(), answering(status).On(testcard.Hex("0020")))
			if o.status != 6 || o.pins != 1 || !strings.Contains(o.stderr, "PIN pad") || blame.MatchString(o.stderr) {
				t.Errorf("%v: got %d, %s\nwant status 6 after one PIN, with the PIN pad blamed and not the card",
					status, o.status, o.stderr)
			}
		}
	})
}

// The reads get smaller between the two looks at the card, so less of a padded file arrives.
func TestSmallerReadsAreNoOtherCard(t *testing.T) {
	overBothTransports(t, "show dpe --pin", func(t *testing.T, s scene) {
		padded := rig.Fault(func(a rig.Attempt) ([]byte, error) {
			if len(a.State.Log) == 0 {
				img := a.Slot.Card.Image
				testcard.Set(img, "ATR", slices.Concat(img.Files["MF/EF.ATR"].Data, make([]byte, 150)))
			}
			return a.Pass()
		}).Then(rig.Quirks()["extended-refused"])
		for at := range s.run(t.Context(), padded).state.Log {
			o := s.run(t.Context(), padded.Then(rig.Faults()["broken"].At(at, 1)))
			if strings.Contains(o.stderr, "another inserted") {
				t.Errorf("a loss at %d: %s", at, o.stderr)
			}
		}
	})
}

func TestOneStrayDenialCostsNoFile(t *testing.T) {
	reads := []string{
		"00B09D",
		"00B082",
		"00B091",
		"00B201F4",
		"00B08C",
		"00B081",
		"00B083",
		"00B084",
		"00A4040C06D27600000102",
		"00A4040C0AA0",
	}
	for _, job := range []string{"dump", "read -f json --expiry", "info", "show pd"} {
		overBothTransports(t, job, func(t *testing.T, s scene) {
			want := s.undisturbed(t.Context())
			for at, e := range want.state.Log {
				if !slices.ContainsFunc(
					reads,
					func(start string) bool { return bytes.HasPrefix(e.Command, testcard.Hex(start)) },
				) {
					continue
				}
				o := s.run(t.Context(), answering(apdu.NotFound).At(at, 1))
				if o.stdout != want.stdout || o.stderr != want.stderr {
					t.Errorf("%v, at %X: %s\n%s", s, e.Command, firstDifference(o.stdout, want.stdout), o.stderr)
				}
			}
		})
	}
}

func TestDumpSaysWhyFilesAreMissing(t *testing.T) {
	overBothTransports(t, "dump", func(t *testing.T, s scene) {
		told := s.undisturbed(t.Context()).stderr
		if !strings.Contains(told, "need a PIN or an HBA: EF.GVD") || strings.Count(told, "\n") != 1 {
			t.Errorf("got %v\nwant only the note on EF.GVD", told)
		}
		told = s.run(t.Context(), answering(apdu.NotFound).On(testcard.Hex("00B081"))).stderr
		if !strings.Contains(told, "warning: the image lacks master data that every eGK has: EF.PD\n") {
			t.Errorf("got %v\nwant the warning that EF.PD is missing", told)
		}
	})
}
