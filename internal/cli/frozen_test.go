package cli

import (
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"egk/internal/dev/rig"
)

// frozen is a terminal that takes no output until it thaws.
type frozen struct {
	rig.Buffer
	thaw chan struct{}
}

func (f *frozen) Write(text []byte) (int, error) {
	<-f.thaw
	return f.Buffer.Write(text)
}

func TestAFrozenTerminalHoldsUpNoCard(t *testing.T) {
	for _, transport := range [][]string{nil, {"--ctapi", "rig"}} {
		synctest.Test(t, func(t *testing.T) {
			desk, screen := rig.New(), &frozen{thaw: make(chan struct{})}
			system := System{Stderr: screen, Getenv: noVariables, Now: time.Now, Devices: desk.Devices()}
			dir, status := t.TempDir(), make(chan int)
			args := append([]string{"watch", "-v", "--beep", "--count", "3", "--out-dir", dir}, transport...)
			go func() { status <- Run(t.Context(), system, args) }()
			for number := range 3 {
				desk.Insert(0, patient(number+1))
				time.Sleep(3 * time.Second)
				desk.Insert(0, nil)
				time.Sleep(3 * time.Second)
			}
			if got := cardsIn(contentOf(filepath.Join(dir, "*"))); got != "123" {
				t.Errorf("%v: saved cards %q, want 123", transport, got)
			}
			close(screen.thaw)
			ended := <-status
			if told := screen.String(); ended != 0 || strings.Count(told, "saved ") != 3 || strings.Count(told, "\a") > 1 {
				t.Errorf("%v: status %d, want 0 all that was said, and no stale bell: %s", transport, ended, told)
			}
		})
	}
}
