//go:build unix

package cli

// A run ends when it is told to, and its last word is true.

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/sys/unix"

	"egk/internal/dev/rig"
	"egk/internal/dev/testcard"
	"egk/internal/sys/mounts"
)

func namedPipe(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "pipe")
	must(t, syscall.Mkfifo(path, 0o600))
	return path
}

func TestANamedPipeStaysOpenBetweenCards(t *testing.T) {
	pipe := namedPipe(t)
	reader, err := os.OpenFile(pipe, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	must(t, err)
	defer func() { _ = reader.Close() }()
	synctest.Test(t, func(t *testing.T) {
		d := startWatch(t.Context(), "--count", "2", "-o", pipe, "--field", "person.last_name")
		d.Insert(0, patient(1))
		time.Sleep(3 * time.Second)
		fd, first := int(reader.Fd()), make([]byte, 100)
		must(t, syscall.SetNonblock(fd, true))
		n, _ := syscall.Read(fd, first)
		if _, err := syscall.Read(fd, first[n:]); cardsIn(string(first)) != "1" || err == nil {
			t.Errorf("got %q, then %v; want one card, and no end of the input", first[:n], err)
		}
		d.Insert(0, patient(2))
		if status := <-d.status; status != 0 {
			t.Errorf("status %d, want 0: %s", status, d.told())
		}
	})
	if rest, err := io.ReadAll(reader); cardsIn(string(rest)) != "2" || err != nil {
		t.Errorf("got %q, %v; want the second card, and the end", rest, err)
	}
}

func TestAPipesReaderGetsTheEndOfARunWithoutACard(t *testing.T) {
	pipe := namedPipe(t)
	reader, err := os.OpenFile(pipe, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	must(t, err)
	defer func() { _ = reader.Close() }()
	run(t, "", "read", "--image", saved(t, testcard.Get("blocked")), "-o", pipe)
	// A pipe hangs up only once a writer has come and gone. Until then, cat would wait.
	polled := []unix.PollFd{{Fd: int32(reader.Fd()), Events: unix.POLLIN}}
	if _, err := unix.Poll(polled, 0); err != nil || polled[0].Revents&unix.POLLHUP == 0 {
		t.Errorf("got events %#x, %v; want a hang-up", polled[0].Revents, err)
	}
}

func TestAPipeWithoutAReaderDoesNotOutlastTheEnd(t *testing.T) {
	for command, want := range map[string]string{"read": "no program has read the pipe", "watch": "card 1"} {
		pipe := namedPipe(t)
		synctest.Test(t, func(t *testing.T) {
			r := run(t, "", command, "--demo", "-o", pipe, "--timeout", "1")
			if r.status != 1 {
				t.Errorf("%s: status %d, want 1", command, r.status)
			}
			rig.WantTold(t, r.stderr, want, "not: may have arrived")

			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			var told rig.Buffer
			system := System{Stderr: &told, Getenv: noVariables, Now: time.Now}
			if status := Run(ctx, system, []string{command, "--demo", "-o", pipe}); status != 1 {
				t.Errorf("%s: status %d after a signal, want 1", command, status)
			}
			rig.WantTold(t, told.String(), "keeps waiting", "read, but not delivered: card 1\n")
		})
	}
}

// The share stalls at one of egk's looks at it, and never answers again.
func TestAStalledShareDoesNotOutlastTheEnd(t *testing.T) {
	for _, command := range []string{
		"read -o FILE", "read --out-dir FILE", "read --gdt-file FILE", "dump -o FILE", "watch -o FILE",
		"watch --unattended --gdt-file FILE", "transfer --ctapi rig --out-dir FILE",
	} {
		for stallsAt := 1; ; stallsAt++ {
			args := strings.Fields(strings.Replace(command, "FILE", filepath.Join(t.TempDir(), "x"), 1))
			if !endsDespiteAStall(t, args, stallsAt) {
				break
			}
		}
	}
}

// endsDespiteAStall returns false once the run needs fewer looks than that.
func endsDespiteAStall(t *testing.T, args []string, stallsAt int) (stalled bool) {
	synctest.Test(t, func(t *testing.T) {
		var told rig.Buffer
		looks := make(chan bool, 1000)
		system := System{Stderr: &told, Getenv: noVariables, Now: time.Now}
		system.Mounts = func() mounts.Table {
			looks <- true
			if len(looks) == stallsAt {
				time.Sleep(time.Hour)
			}
			return mounts.Table{}
		}
		if args[0] == "transfer" {
			system.Devices = mobileTerminal(t).Devices()
		} else {
			args = append(args, "--demo")
		}
		ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
		defer cancel()
		started := time.Now()
		status := Run(ctx, system, append(args, "--timeout", "5"))
		took := time.Since(started)
		stalled = len(looks) >= stallsAt
		if stalled && (status != 1 || took > 27*time.Second) {
			t.Errorf("%s, look %d: status %d after %v, want 1 in time: %s", args, stallsAt, status, took, &told)
		}
		rig.WantTold(t, told.String(), "not: read these cards again")
		time.Sleep(time.Hour)
	})
	return stalled
}

func TestAShortTimeoutFailsNoDriveThatIsOnlySlow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var told rig.Buffer
		system := System{Stderr: &told, Getenv: noVariables, Now: time.Now}
		system.Mounts = func() mounts.Table {
			time.Sleep(300 * time.Millisecond)
			return mounts.Table{}
		}
		args := []string{"read", "--demo", "--timeout", "0.2", "--out-dir", t.TempDir()}
		if status := Run(t.Context(), system, args); status != 0 {
			t.Errorf("status %d, want 0: %s", status, &told)
		}
	})
}

func mobileTerminal(t *testing.T) *rig.Rig {
	terminal := rig.New()
	terminal.With(func(s *rig.State) {
		s.Mobile = true
		s.Records = append(s.Records, testcard.Stored(testcard.Get("g21"), "19022026"))
		s.LockFile = filepath.Join(t.TempDir(), "lock")
	})
	return terminal
}

func TestAClosedStdoutHidesNoOtherLoss(t *testing.T) {
	for want, more := range [][]string{0: nil, 1: {"--gdt-file", filepath.Join(t.TempDir(), "P.GDT")}} {
		synctest.Test(t, func(t *testing.T) {
			desk := rig.New()
			go func() {
				for number := range 2 {
					time.Sleep(5 * time.Second)
					desk.Insert(0, patient(number+1))
				}
			}()
			var told rig.Buffer
			system := System{
				Stdout: leaving{time.Now().Add(time.Minute)}, Stderr: &told,
				Getenv: noVariables, Now: time.Now, Devices: desk.Devices(),
			}
			status := Run(t.Context(), system, append([]string{"watch", "--unattended", "-f", "json"}, more...))
			if status != want {
				t.Errorf("status %d, want %d: %s", status, want, &told)
			}
		})
	}
}

func TestACommandThatWasEndedMayHaveImportedItsCard(t *testing.T) {
	for line, phrases := range map[string][]string{
		"exit 3":            {"read these cards again", "not: may have arrived"},
		"exit 143":          {"may have arrived", "not: read these cards again"},
		"sleep 2 & exit 3":  {"may have arrived", "not: read these cards again"},
		"kill $$":           {"may have arrived", "not: read these cards again"},
		"sleep 2 | sleep 2": {"may have arrived", "not: read these cards again"},
	} {
		r := run(t, "", "watch", "--demo", "--timeout", "0.3", "--exec", line)
		if r.status != 1 {
			t.Errorf("%s: status %d, want 1", line, r.status)
		}
		rig.WantTold(t, r.stderr, phrases...)
	}
}

// spoilFirstFile moves the first record away while it is being written, and leaves a link to it.
// That gets the record's name, but cannot be synced.
func spoilFirstFile(dir, elsewhere string) func() mounts.Table {
	var spoilt atomic.Bool
	return func() mounts.Table {
		temps, _ := filepath.Glob(filepath.Join(dir, ".egk.*"))
		if len(temps) > 0 && !spoilt.Swap(true) {
			_ = errors.Join(os.Rename(temps[0], elsewhere), os.Symlink(elsewhere, temps[0])) // a failure shows in the test
		}
		return mounts.Table{}
	}
}

func TestAFileThatCannotBeSyncedMayHaveArrivedAndStopsNoService(t *testing.T) {
	for flag, want := range map[string]string{"--unattended": "12", "--unattended=false": "1"} {
		synctest.Test(t, func(t *testing.T) {
			dir := t.TempDir()
			table := spoilFirstFile(dir, filepath.Join(t.TempDir(), "moved"))
			d := startWatchWith(t.Context(), table, flag, "--count", "2", "--out-dir", dir)
			for number := range 2 {
				d.Insert(0, patient(number+1))
				time.Sleep(10 * time.Second)
			}
			status := <-d.status
			if got := cardsIn(contentOf(filepath.Join(dir, "*"))); status != 1 || got != want {
				t.Errorf("%s: status %d with the cards %q, want 1 with %q", flag, status, got, want)
			}
			rig.WantTold(t, d.told(), "card 1 may have arrived", "not: read these cards again")
		})
	}
}
