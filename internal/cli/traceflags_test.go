package cli

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"egk/internal/dev/rig"
	"egk/internal/sys/mounts"
)

func TestEveryCommandWithATraceTakesAFileForIt(t *testing.T) {
	path := filepath.Join(t.TempDir(), "trace.txt")
	runs := 0
	for _, cmd := range NewCommand().Commands() {
		if cmd.Flags().Lookup("trace") == nil {
			continue
		}
		runs++
		args := map[string][]string{"connect": {}, "apdu": {"--demo", "00A4040C"}}[cmd.Name()]
		if args == nil {
			args = []string{"--demo"}
		}
		r := run(t, "", append([]string{cmd.Name(), "--trace-file", path}, args...)...)
		rig.WantTold(t, r.stderr, "not: * start", "not: > 00")
		rig.WantTold(t, contentOf(path), fmt.Sprintf(", %s *", cmd.Name()))
	}
	info, err := os.Stat(path)
	must(t, err)
	if ends := strings.Count(contentOf(path), "* end: "); ends != runs || (runtime.GOOS != "windows" && info.Mode() != 0o600) {
		t.Errorf("%d runs have ended in a file of mode %v, want %d and 0600", ends, info.Mode(), runs)
	}
	rig.WantTold(t, contentOf(path), "READ BINARY EF.PD", "not: 1F 8B")
}

func TestATraceFileThatWillNotDoIsRefusedBeforeACardIsTouched(t *testing.T) {
	t.Chdir(t.TempDir())
	run(t, "", "watch", "--demo", "--log", "day.jsonl")
	for command, want := range map[string]int{
		"read --trace-file missing/trace":              1,
		"read --trace-file=":                           2,
		"read --trace-file day.jsonl":                  2,
		"read --trace-file a -o a":                     2,
		"dump --trace-file a -o ./a":                   2,
		"watch --trace-file a --log a":                 2,
		"read --trace-file a --out-dir . --gdt-file a": 2,
	} {
		atEachReader(t, func(t *testing.T, start func(*rig.Rig, ...string) *sitting) {
			s := start(rig.New(patient(1)), strings.Fields(command)...)
			s.wantStatus(t, want)
			if sent := len(s.State().Log); sent > 0 || contentOf("a") != "" {
				t.Errorf("%s: sent %d commands and wrote %q, want neither", command, sent, contentOf("a"))
			}
		})
	}
}

func TestATraceFileThatFailsOrStallsIsAWarning(t *testing.T) {
	for _, stall := range []time.Duration{0, time.Hour} {
		synctest.Test(t, func(t *testing.T) {
			var broken atomic.Bool
			table := func() mounts.Table {
				if broken.Load() {
					time.Sleep(stall)
				}
				return mounts.Table{}
			}
			dir := t.TempDir()
			d := startWatchWith(t.Context(), table, "--count", "2", "--trace-file", filepath.Join(dir, "trace"))
			broken.Store(true)
			must(t, os.RemoveAll(dir))
			for number := range 2 {
				d.Insert(0, patient(number+1))
				time.Sleep(10 * time.Second)
			}
			var got string
			d.with(func() { got = cardsIn(d.received) })
			if len(d.status) == 0 || <-d.status != 0 || got != "12" || strings.Count(d.told(), "the trace is not whole") != 1 {
				t.Errorf("got the cards %q, want 12, an end with 0 and one warning: %s", got, d.told())
			}
			broken.Store(false)
			time.Sleep(time.Hour)
		})
	}
}
