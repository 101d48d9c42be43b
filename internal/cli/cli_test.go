package cli

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"
	"unicode"

	"egk/internal/cardimage"
	"egk/internal/dev/rig"
	"egk/internal/dev/testcard"
)

type result struct {
	status         int
	stdout, stderr string
}

var today = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

func noVariables(string) string { return "" }

// run runs egk within this process.
func run(t *testing.T, stdin string, args ...string) result {
	var stdout, stderr rig.Buffer
	system := System{
		Stdin:  strings.NewReader(stdin),
		Stdout: &stdout,
		Stderr: &stderr,
		Getenv: noVariables,
		Now:    func() time.Time { return today },
	}
	status := Run(t.Context(), system, args)
	return result{status, stdout.String(), stderr.String()}
}

func saved(t *testing.T, img *cardimage.Image) string {
	path := filepath.Join(t.TempDir(), "card.json")
	data, _ := img.Marshal()
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func hasControls(s string) bool {
	return strings.ContainsFunc(
		s,
		func(r rune) bool { return r != '\n' && (unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r)) },
	)
}

func TestTheClockIsHandedIn(t *testing.T) {
	card := saved(t, testcard.Edited("</Beginn>", "</Beginn><Ende>20260301</Ende>"))
	if r := run(t, "", "read", "--image", card, "--field", "read_at,warnings"); r != (result{0, "2026-03-01T12:00:00Z\t\n", ""}) {
		t.Errorf("got %+v, want the test's time, and no warning", r)
	}
}

func TestMessagesHoldNoControls(t *testing.T) {
	const awkward = "a\x1B]0;b\a\u009B\u202E"
	log := "* reader " + awkward + "\n> 00 A4 04 0C 02 3F 00\n< none # " + awkward + "\n"
	for _, r := range []result{run(t, "", "read", "--image", awkward), run(t, log, "explain", "-")} {
		if all := r.stdout + r.stderr; hasControls(all) || !strings.Contains(all, "]0;b") {
			t.Errorf("got %q, want the text without its controls", all)
		}
	}
}

func TestVariablesOfExecHoldNoControls(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("the command is for sh")
	}
	r := run(t, "", "watch", "--image", saved(t, testcard.Get("awkward")), "--exec", `printf %s "$EGK_PERSON_FIRST_NAME"`)
	if r.status != 0 || r.stdout != "A B C 31m Ł" {
		t.Errorf("got %+v, want spaces for the controls", r)
	}
}

// Nothing but the record itself may hold a patient's data, whatever is wrong with the card.
func TestOnlyDataHoldsPersonalData(t *testing.T) {
	personal := []string{
		"Käthe",
		"Muster",
		"M000047119",
		"1979",
		"Leipzig",
		"00004711",
		"00 47 11",
		"1F 8B",
		"Jörg",
		"Großm",
		"123456789012",
		"47 72 6F",
	}
	for _, name := range testcard.All() {
		card := saved(t, testcard.Get(name))
		told := run(t, "", "read", "-v", "--image", card).stderr + run(t, "", "dump", "-v", "--image", card).stderr
		for _, command := range []string{"doctor", "readers"} {
			r := run(t, "", command, "-v", "--image", card)
			told += r.stdout + r.stderr
		}
		told += run(t, run(t, "", "read", "--trace-data", "--image", card).stderr, "explain", "-").stdout
		for _, secret := range personal {
			if strings.Contains(told, secret) {
				t.Errorf("%s: %q is in\n%s", name, secret, told)
			}
		}
	}
}

func TestDoctorSaysWhereAVisitsProtectedDataCameFrom(t *testing.T) {
	const day = "19022026"
	for want, visit := range map[string]*cardimage.Image{
		"protected data from EF.GVD": testcard.StoredApart(testcard.Get("g21"), day),
		"from the copy in EF.VD":     testcard.Set(testcard.Stored(testcard.Get("g21"), day), "GVD", nil),
		"no protected data came":     testcard.Set(testcard.StoredApart(testcard.Get("reduced"), day), "GVD", nil),
	} {
		if r := run(t, "", "doctor", "-f", "json", "--image", saved(t, visit)); !strings.Contains(r.stdout, want) {
			t.Errorf("want %q: %+v", want, r)
		}
	}
}

func TestWindowsHelloIsNoReader(t *testing.T) {
	for _, command := range []string{"read", "info", "dump", "readers", "doctor"} {
		hello := rig.New()
		hello.With(func(s *rig.State) {
			s.Slots[0] = rig.Slot{Name: "Windows Hello for Business 1", Card: rig.Named("foreign")}
			s.Slots[1].Name = "Microsoft UICC ISO Reader 0"
		})
		var out rig.Buffer
		status := Run(
			t.Context(),
			System{Stdout: &out, Stderr: &out, Getenv: noVariables, Now: time.Now, Devices: hello.Devices()},
			[]string{command},
		)
		if told := out.String(); status != 3 || !strings.Contains(told, "plug in a reader") || hello.State().Log != nil {
			t.Errorf("%s: got %d, %s\nwant status 3 for no reader, and no command sent", command, status, told)
		}
	}
}

func TestExpiry(t *testing.T) {
	without := testcard.Set(testcard.Get("g21"), "C.AUT.E256", nil)
	for want, card := range map[string]*cardimage.Image{
		"2049-12-31\t": testcard.Get("g21"), "2020-01-01\tcard_expired": testcard.Get("expired"), "\tfile_unreadable": without,
		"\t": testcard.Get("kvk-private"), "\tcoverage_ended": testcard.Stored(testcard.Get("ended"), "19022026"),
	} {
		r := run(t, "", "read", "--expiry", "--image", saved(t, card), "--field", "card.valid_until,warnings")
		if r.stdout != want+"\n" {
			t.Errorf("want %q: %+v", want, r)
		}
	}
	if r := run(t, "", "read", "--demo", "--expiry", "-v"); strings.Count(r.stderr, "\n> ") != 8+2 {
		t.Errorf("want 10 commands in:\n%s", r.stderr)
	}
}
