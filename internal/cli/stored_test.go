package cli

// What a release has stored, other than a card image, goes on working unchanged.

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/csv"
	"encoding/pem"
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rogpeppe/go-internal/txtar"

	"egk/internal/cardimage"
	"egk/internal/dev/rig"
	"egk/internal/egk"
	"egk/internal/konnektor"
	"egk/internal/lang"
)

// eachStored gives a test a copy of what each release has stored.
func eachStored(t *testing.T, test func(t *testing.T, dir string)) {
	for _, folder := range released(t, "stored") {
		t.Run(filepath.Base(filepath.Dir(folder)), func(t *testing.T) {
			dir := t.TempDir()
			must(t, os.CopyFS(dir, os.DirFS(folder)))
			test(t, dir)
		})
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// only returns the one file that fits a pattern.
func only(t *testing.T, dir, pattern string) (path string, content []byte) {
	t.Helper()
	paths, _ := filepath.Glob(filepath.Join(dir, pattern))
	if len(paths) != 1 {
		t.Fatalf("%s: got %v, want one file", pattern, paths)
	}
	content, err := os.ReadFile(paths[0])
	must(t, err)
	return paths[0], content
}

func TestAReleasedSheetGoesOn(t *testing.T) {
	eachStored(t, func(t *testing.T, dir string) {
		path, before := only(t, dir, "cards.csv")
		r := run(t, "", "read", "--demo", "--expiry", "--excel", "-o", path)
		_, after := only(t, dir, "cards.csv")
		in := csv.NewReader(bytes.NewReader(after))
		in.Comma = ';'
		rows, err := in.ReadAll()
		if r.status != 0 || err != nil || !bytes.HasPrefix(after, before) || len(rows) != 3 || !slices.Equal(rows[1], rows[2]) {
			t.Errorf("%+v, %v:\n%s\nwant the old sheet, with the same row added", r, err, after)
		}
	})
}

func TestReleasedSettingsGoOn(t *testing.T) {
	eachStored(t, func(t *testing.T, dir string) {
		_, rest := only(t, dir, "konnektor.pem")
		next := func() []byte {
			var block *pem.Block
			block, rest = pem.Decode(rest)
			return block.Bytes
		}
		server, errServer := x509.ParseCertificate(next())
		key, errKey := x509.ParseECPrivateKey(next())
		client, errClient := x509.ParseCertificate(next())
		must(t, errors.Join(errServer, errKey, errClient))
		k := rig.StartKonnektor(rig.Identity{Certificate: server, Key: key}, konnektor.LoginCertificate, tls.VersionTLS12,
			rig.Plug("smcb", "Empfang"), rig.Plug("g21", "Labor"))
		defer k.Close()
		k.TLS.ClientCAs.AddCert(client)

		path, settings := only(t, dir, "praxis.kon")
		must(t, os.WriteFile(path, regexp.MustCompile(`https://[0-9.:]+`).ReplaceAll(settings, []byte(k.URL)), 0o600))
		if r := run(t, "", "read", "--konnektor", path, "--field", "person.last_name"); r != (result{0, "Mustergültig\n", ""}) {
			t.Errorf("got %+v, want the name, and nothing else", r)
		}
	})
}

// The release was stopped before it erased the visit: after the delivery, or just before it.
func TestAReleasedReceiptCounts(t *testing.T) {
	for pendingIsThere, deliveries := range map[bool]int{false: 0, true: 1} {
		eachStored(t, func(t *testing.T, dir string) {
			_, raw := only(t, dir, "visits/*.image.json")
			visit, err := cardimage.Parse(raw, egk.IsPath)
			must(t, err)
			inbox := t.TempDir()
			path, receipt := only(t, dir, "visits/*.delivered")
			pending := strings.Replace(string(receipt), "/srv/gdt", inbox, 1)
			must(t, os.WriteFile(path, []byte(pending), 0o600))
			if pendingIsThere {
				leaveDraft(t, pending)
			}

			terminal := rig.New()
			terminal.With(func(s *rig.State) {
				s.Mobile, s.Records, s.LockFile = true, []*cardimage.Image{visit}, filepath.Join(dir, "lock")
			})
			var stderr rig.Buffer
			system := System{Stderr: &stderr, Getenv: noVariables, Now: time.Now, Devices: terminal.Devices()}
			status := Run(t.Context(), system, []string{
				"transfer", "--ctapi", "rig", "--out-dir", filepath.Dir(path), "--gdt-file", filepath.Join(inbox, "P.001"),
			})
			files, _ := os.ReadDir(inbox)
			only(t, dir, "visits/*.image.json")
			if status != 0 || len(terminal.State().Records) != 0 || len(files) != deliveries ||
				(deliveries == 1 && files[0].Name() != "P.001") {
				t.Errorf("status %d, %v: %s\nwant status 0, an empty terminal and %d files",
					status, files, &stderr, deliveries)
			}
		})
	}
}

// leaveDraft makes a pending draft as the release of a subtest has: up to 1.3, without a subfolder.
func leaveDraft(t *testing.T, path string) {
	if name := t.Name(); !strings.Contains(name, "/1.2.0") && !strings.Contains(name, "/1.3.0") {
		must(t, os.Mkdir(path, 0o700))
		path = filepath.Join(path, ".egk-draft")
	}
	must(t, os.WriteFile(path, nil, 0o600))
}

func TestAReleasedLogGoesOn(t *testing.T) {
	for _, path := range released(t, "stored/day.jsonl") {
		log := filepath.Join(t.TempDir(), "day.jsonl")
		before := contentOf(path)
		must(t, os.WriteFile(log, []byte(before), 0o600))
		synctest.Test(t, func(t *testing.T) {
			cards := []*rig.Card{patient(1), rig.Named("ended"), rig.Named("open"), upsideDown(), rig.Named("blocked"), patient(1)}
			count := len(linesIn(before)) // a log from before same_as lacks the last card
			s := sitAt(t, rig.New(), []string{"watch", "--count", strconv.Itoa(count), "-f", "json", "--log", log})
			s.feed(cards[:count]...)
			s.wantStatus(t, 6)
		})
		added, isWhole := strings.CutPrefix(contentOf(log), before)
		was, is := linesIn(before), linesIn(added)
		if !isWhole || len(is) != len(was) {
			t.Fatalf("%s: got %s, want the old lines and as many new", path, contentOf(log))
		}
		for i, line := range was {
			for key, value := range values(line) {
				if got := values(is[i])[key]; got != value {
					t.Errorf("%s, line %d: %s was %s, and is %s", path, i+1, key, value, got)
				}
			}
		}
	}
}

func TestAReleasedTraceKeepsItsVerdict(t *testing.T) {
	for _, path := range released(t, "stored/traces.txtar") {
		archive, err := txtar.ParseFile(path)
		must(t, err)
		for files := range slices.Chunk(archive.Files, 3) {
			for _, verdict := range files[1:] {
				got := verdictOnTrace(t, string(files[0].Data), "--lang", verdict.Name)
				isSame := got == string(verdict.Data)
				if verdict.Name == "de" {
					isSame = rig.AllGerman(got) && slices.EqualFunc(linesIn(got), linesIn(string(verdict.Data)), isSameGerman)
				}
				if !isSame {
					t.Errorf("%s: got %s\nwant %s", files[0].Name, got, verdict.Data)
				}
			}
		}
	}
}

func TestAReleasedTraceFileGoesOn(t *testing.T) {
	for _, path := range released(t, "stored/trace.txt") {
		own := filepath.Join(t.TempDir(), "trace.txt")
		must(t, os.WriteFile(own, []byte(contentOf(path)), 0o600))
		if r := run(t, "", "read", "--demo", "--trace-file", own); r.status != 0 || !strings.HasPrefix(contentOf(own), contentOf(path)) {
			t.Errorf("%s: got %+v, want a run added to the old ones", path, r)
		}
		rig.WantTold(t, verdictOnTrace(t, contentOf(own)), "Cards: 6. Failed: 3.", "Commands: 8. Nothing went wrong.")
	}
}

func linesIn(text string) []string { return slices.Collect(strings.Lines(text)) }

// isSameGerman compares a line of a verdict with a released one, which may quote its cause in English.
func isSameGerman(line, released string) bool {
	start, quoted, _ := strings.Cut(released, ": ")
	return line == released || line == start+": "+lang.Recorded(strings.TrimSpace(quoted)).In(lang.German)+"\n"
}
