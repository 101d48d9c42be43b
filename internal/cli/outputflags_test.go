package cli

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"egk/internal/dev/rig"
	"egk/internal/dev/testcard"
)

func TestASeparatorKeepsEmptyValuesInPlace(t *testing.T) {
	card := saved(t, testcard.Edited("Mustergültig", "Ober|Unter"))
	r := run(t, "", "read", "--image", card, "--separator", "|", "--field", "po_box.city,person.last_name,person.sex")
	if want := "|Ober Unter|W\n"; r.stdout != want {
		t.Errorf("got %q, want %q", r.stdout, want)
	}
	rig.WantTold(t, r.stderr, "person.last_name holds the separator")

	for _, args := range [][]string{
		{"--separator", ";"},
		{"--separator", ";", "--field", "schema", "-f", "csv"},
		{"--separator", ";", "--field", "schema", "-f", "env"},
		{"--separator", "", "--field", "schema"},
		{"--separator", "  ", "--field", "schema"},
		{"--separator", "\n", "--field", "schema"},
	} {
		if r := run(t, "", append([]string{"read", "--demo"}, args...)...); r.status != 2 {
			t.Errorf("%q: status %d, want 2", args, r.status)
		}
	}
}

func TestWhatIsAskedForIsNotSilentlyEmpty(t *testing.T) {
	for _, command := range []string{"read", "watch"} {
		if r := run(t, "", command, "--demo", "--field", "card.valid_until"); r.stdout != "2049-12-31\n" {
			t.Errorf("%s: got %+v, want the date", command, r)
		}
		for flags, want := range map[string]string{
			"--quick --field card.iccsn":  "leave out --quick",
			"--quick --field schema":      "not: warning",
			"--excel -o FILE.XLSX":        "ends in .csv",
			"-o FILE.json":                "add -f json",
			"-o FILE.JSON --field schema": "-f json in place of --field",
			"-o FILE.json -f json":        "not: warning",
			"-o FILE.json -f fhir":        "not: warning",
		} {
			flags = strings.Replace(flags, "FILE", filepath.Join(t.TempDir(), "card"), 1)
			rig.WantTold(t, run(t, "", strings.Fields(command+" --demo "+flags)...).stderr, want)
		}
	}
}

func TestASheetWithExpiryDatesGoesOnGettingThem(t *testing.T) {
	expired := saved(t, testcard.Get("expired"))
	const header = "person.last_name,card.valid_until,warnings"
	inUTF16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(header + "\r\nA,2030-01-01,\r\n")
	must(t, err)
	for content, wantExpiry := range map[string]bool{
		header + "\nA,2030-01-01,\n":                                                   true,
		header + "\n" + strings.Repeat("KVK,,\n", 20_000) + "A,2030-01-01,\n":          true,
		"Heim;2026\r\nwarnings;Card.Valid_Until;person.last_name\r\n;01.01.2030;A\r\n": true,
		header + ";Notiz\r\nA,2030-01-01,;anrufen\r\n":                                 true,
		inUTF16:             true,
		"":                  false,
		header + "\nA1,,\n": false,
		"Heim;2026\r\nperson.last_name;card.valid_until\r\nA;\r\n": false,
		header + ";Notiz\r\nA,,;2030-01-01\r\n":                    false,
	} {
		for _, command := range []string{"read", "watch"} {
			sheet := filepath.Join(t.TempDir(), "rows.csv")
			must(t, os.WriteFile(sheet, []byte(content), 0o600))
			r := run(t, "", command, "-v", "--image", expired, "-o", sheet)
			added := strings.ReplaceAll(strings.TrimPrefix(contentOf(sheet), content), "\x00", "")
			hasExpiry := strings.Contains(added, "2020-01-01") && strings.Contains(added, "card_expired")
			commands := strings.Count(r.stderr, "\n> ")
			if r.status != 0 || hasExpiry != wantExpiry || (!wantExpiry && commands != 8) {
				t.Errorf("%s, %.80q: added %q in %d commands; want the expiry: %v", command, content, added, commands, wantExpiry)
			}
		}
	}
}
