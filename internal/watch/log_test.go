package watch

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"egk/internal/deliver"
	"egk/internal/dev/rig"
	"egk/internal/dev/testcard"
	"egk/internal/sys/mounts"
	"egk/internal/sys/safefile"
)

func TestTheLinesOfALogThatIsHeldWaitUntilTheRunEnds(t *testing.T) {
	for _, isFreed := range []bool{true, false} {
		path := filepath.Join(t.TempDir(), "day.jsonl")
		if err := os.WriteFile(path, nil, 0o600); err != nil {
			t.Fatal(err)
		}
		disk := deliver.Disk{Mounts: &mounts.Guard{Table: func() mounts.Table { return mounts.Table{} }}}
		atDesk(t, func(d *desk) { d.job.Log, d.job.LogName = disk.Lines(path), path }, func(t *testing.T, d *desk) {
			go func() {
				_ = safefile.Inspect(path, func(*io.SectionReader) error { time.Sleep(5 * time.Minute); return nil })
			}()
			d.insert(testcard.Resident(1), testcard.Resident(2), testcard.Resident(3))
			want := "card 3 is not in the log: another program has"
			if isFreed {
				time.Sleep(10 * time.Minute)
				want = "not: not in the log"
			}
			wantStatus(t, d.end(), 0)
			rig.WantTold(t, d.stderr.String(), want)
			if log, _ := os.ReadFile(path); (strings.Count(string(log), "\n") == 3) != isFreed {
				t.Errorf("the log has %q, and was freed in time: %v", log, isFreed)
			}
		})
	}
}
