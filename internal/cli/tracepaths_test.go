package cli

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"egk/internal/dev/rig"
	"egk/internal/dev/testcard"
)

// obstacles each prepare a folder, and return a path in it that has the patient's name.
var obstacles = map[string]func(t *testing.T, dir string) string{
	"new":            func(_ *testing.T, dir string) string { return filepath.Join(dir, "Probst.json") },
	"without folder": func(_ *testing.T, dir string) string { return filepath.Join(dir, "Probst", "2026", "q1") },
	"a folder": func(t *testing.T, dir string) string {
		must(t, os.MkdirAll(filepath.Join(dir, "Probst.json", "Probst"), 0o700))
		return filepath.Join(dir, "Probst.json")
	},
	"below a file": func(t *testing.T, dir string) string {
		must(t, os.WriteFile(filepath.Join(dir, "Probst"), nil, 0o600))
		return filepath.Join(dir, "Probst", "2026", "q1")
	},
	"another's sheet": func(t *testing.T, dir string) string { return fileWith(t, dir, "Zimmer;Notiz\r\n") },
	"a short sheet":   func(t *testing.T, dir string) string { return fileWith(t, dir, "person.last_name\r\n") },
	"a workbook":      func(t *testing.T, dir string) string { return fileWith(t, dir, "PK\x03\x04\x00") },
	"bare settings": func(t *testing.T, dir string) string {
		return fileWith(t, dir, `{"url": "https://127.0.0.1:1", "mandantId": "M", "clientSystemId": "C", "workplaceId": "W"}`)
	},
}

func fileWith(t *testing.T, dir, content string) string {
	path := filepath.Join(dir, "Probst.csv")
	must(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// pathFlags returns those that the help shows to take a file or a folder. A vendor's library is no file of the user's.
func pathFlags(cmd *cobra.Command) (names []string) {
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		if kind, _ := pflag.UnquoteUsage(f); (kind == "file" || kind == "folder") && f.Name != "trace-file" {
			names = append(names, "--"+f.Name)
		}
	})
	return names
}

func TestNoFlagThatTakesAPathBringsItIntoTheTrace(t *testing.T) {
	needs := map[string][]string{
		"watch": {"--count", "1", "--wait", "1"}, "transfer": {"--ctapi", "rig", "--out-dir", t.TempDir()},
		"show": {"pd"}, "apdu": {"00A4040C"}, "connect": {"https://127.0.0.1:1"},
	}
	tried := 0
	for _, cmd := range NewCommand().Commands() {
		if cmd.Flags().Lookup("trace-file") == nil {
			continue
		}
		for _, flag := range pathFlags(cmd) {
			for obstacle, prepare := range obstacles {
				tried++
				args := append([]string{cmd.Name()}, needs[cmd.Name()]...)
				if got := traceOf(t, append(args, flag, prepare(t, t.TempDir()))); strings.Contains(got, "Probst") {
					t.Errorf("%s %s, %s: the trace has the name:\n%s", cmd.Name(), flag, obstacle, got)
				}
			}
		}
	}
	if tried < 20*len(obstacles) {
		t.Errorf("%d runs, want at least twenty flags found", tried)
	}
}

// traceOf runs egk with a card in the reader, or for a transfer with a stored record.
func traceOf(t *testing.T, args []string) string {
	path := filepath.Join(t.TempDir(), "trace.txt")
	synctest.Test(t, func(t *testing.T) {
		r := rig.New(patient(1))
		if args[0] == "transfer" {
			r = rig.New()
			r.With(func(s *rig.State) {
				s.Mobile, s.LockFile = true, path+".lock"
				s.Records = append(s.Records, testcard.StoredApart(testcard.Get("g21"), "20022026"))
			})
		}
		s := sitWith(t, r, append(args, "--trace-file", path), func(system *System) {
			system.Stdin = strings.NewReader("")
			system.Devices.Konnektor = rig.NewKonnektor().Devices().Konnektor
		})
		<-s.status
	})
	trace := contentOf(path)
	if !strings.Contains(trace, "* end: ") {
		t.Errorf("%v: got the trace %q, want one with an end", args, trace)
	}
	return trace
}
