package cli

// Ctrl-C does not replace the cause.

import (
	"context"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"egk/internal/dev/rig"
	"egk/internal/source"
	"egk/internal/sys/mounts"
)

// interruptedAfter runs egk with a trace until a signal comes, and returns its status and stderr.
func interruptedAfter(t *testing.T, length time.Duration, devices source.Devices, command string) (int, string) {
	ctx, cancel := context.WithCancel(t.Context())
	defer time.AfterFunc(length, cancel).Stop()
	var told rig.Buffer
	system := System{Stdout: io.Discard, Stderr: &told, Getenv: noVariables, Now: time.Now, Devices: devices}
	status := Run(ctx, system, strings.Fields(command+" -v"))
	return status, told.String()
}

func TestAHeldCardIsStillHeldAfterCtrlC(t *testing.T) {
	for command, want := range map[string]int{"watch --log LOG": 0, "read": 1, "read --wait 60": 1, "doctor": 1, "dump": 1} {
		for _, exclusive := range []bool{false, true} {
			synctest.Test(t, func(t *testing.T) {
				log := filepath.Join(t.TempDir(), "day.jsonl")
				r := rig.New(patient(1))
				r.With(func(s *rig.State) {
					s.Slots[0].BusyUntil = time.Now().Add(time.Hour)
					s.Slots[0].Exclusive = exclusive
				})
				status, told := interruptedAfter(t, 4*time.Second, r.Devices(), strings.Replace(command, "LOG", log, 1))
				if status != want {
					t.Errorf("%s: status %d, want %d", command, status, want)
				}
				rig.WantTold(t, verdictOnTrace(t, told), "in use by another program", "Remedy: close the other program")
				if want == 0 {
					rig.WantTold(t, contentOf(log), "in use by another program")
				}
			})
		}
	}
}

func TestACardThatAWaitPassesOverIsNamedAfterCtrlC(t *testing.T) {
	for _, transport := range []string{"", " --ctapi rig"} {
		synctest.Test(t, func(t *testing.T) {
			_, told := interruptedAfter(t, 20*time.Second, rig.New(upsideDown()).Devices(), "read --wait 60"+transport)
			rig.WantTold(t, verdictOnTrace(t, told), "status 1: interrupted while waiting: the card does not answer", "upside down")
			_, told = interruptedAfter(t, 20*time.Second, rig.New().Devices(), "read --wait 60"+transport)
			rig.WantTold(t, told, "egk: interrupted\n")
		})
	}
}

func TestAReceiverThatTakesNothingIsNamedForEachCard(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		dir := t.TempDir()
		log, gdt := filepath.Join(dir, "day.jsonl"), filepath.Join(dir, "P.GDT")
		must(t, os.WriteFile(gdt, []byte("unread"), 0o600))
		d := startWatch(t.Context(), "-v", "--unattended", "--gdt-file", gdt, "--log", log)
		for number := range 3 {
			d.Insert(0, patient(number+1))
			time.Sleep(2 * time.Second)
		}
		d.interrupt()
		<-d.status
		const cause = "the receiver has not taken"
		verdict := verdictOnTrace(t, d.told())
		if logged, judged := strings.Count(contentOf(log), cause), strings.Count(verdict, cause); logged != 3 || judged != 3 {
			t.Errorf("the log names the receiver for %d cards, and the verdict for %d; want 3", logged, judged)
		}
		if shown := strings.Count(d.told(), "\nhint: start the practice"); shown != 1 {
			t.Errorf("the remedy is shown %d times, want once", shown)
		}
		rig.WantTold(t, verdict, "Remedy: start the practice software's GDT import", "not: --unattended", "not: interrupted")

		status, told := interruptedAfter(t, 5*time.Second, source.Devices{}, "read --demo --gdt-file "+gdt)
		if status != 1 {
			t.Errorf("read: status %d, want 1", status)
		}
		rig.WantTold(t, verdictOnTrace(t, told), cause, "Remedy: start the practice software's GDT import")
	})
}

// The process lives on for half a second after the second Ctrl-C, whatever egk is waiting for just then.
func TestASecondCtrlCStillGetsTheList(t *testing.T) {
	for _, flags := range []string{"-o DIR/rows.csv", "--log DIR/day", "-o DIR/rows.csv --log DIR/day"} {
		for gap := 300 * time.Millisecond; gap < 18*time.Second; gap += 700 * time.Millisecond {
			args := strings.Fields("watch " + strings.ReplaceAll(flags, "DIR", t.TempDir()))
			synctest.Test(t, func(t *testing.T) {
				screen := screenAfterTwoCtrlCs(t, args, gap)
				if !strings.Contains(screen, "\n- card 1, ") || !strings.Contains(screen, "\nDone: ") {
					t.Errorf("%s, after %v: got\n%s\nwant card 1 in a list, and the last line", flags, gap, screen)
				}
			})
		}
	}
}

func TestASecondCtrlCStillNamesTheCardInDoubt(t *testing.T) {
	for _, command := range []string{"read --wait 60 -o DIR/rows.csv", "read --wait 60", "watch"} {
		args := strings.Fields(strings.ReplaceAll(command, "DIR", t.TempDir()))
		synctest.Test(t, func(t *testing.T) {
			rig.WantTold(t, screenAfterTwoCtrlCs(t, args, 300*time.Millisecond), "read, but perhaps not delivered: card 1")
		})
	}
}

// screenAfterTwoCtrlCs reads a card with a warning while stdout and every drive stall.
func screenAfterTwoCtrlCs(t *testing.T, args []string, gap time.Duration) string {
	var stalls atomic.Bool
	var screen rig.Buffer
	r := rig.New()
	abort := make(chan struct{})
	system := System{
		Stdout: leaving{time.Now().Add(time.Hour)}, Stderr: &screen, AtTerminal: true, Abort: abort,
		Getenv: noVariables, Now: time.Now, Devices: r.Devices(),
	}
	system.Mounts = func() mounts.Table {
		if stalls.Load() {
			time.Sleep(time.Hour)
		}
		return mounts.Table{}
	}
	ctx, interrupt := context.WithCancel(t.Context())
	go Run(ctx, system, args)
	defer time.Sleep(2 * time.Hour)

	time.Sleep(5 * time.Second)
	stalls.Store(true)
	defer stalls.Store(false)
	r.Insert(0, rig.Named("ended"))
	time.Sleep(5 * time.Second)
	interrupt()
	time.Sleep(gap)
	close(abort)
	time.Sleep(450 * time.Millisecond)
	return screen.String()
}

// leaving is a stdout whose reader leaves after some time, without having read.
type leaving struct{ at time.Time }

func (l leaving) Write([]byte) (int, error) {
	time.Sleep(time.Until(l.at))
	return 0, syscall.EPIPE
}
