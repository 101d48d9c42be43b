package cli

import (
	"context"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"egk/internal/dev/rig"
	"egk/internal/dev/testcard"
	"egk/internal/sys/mounts"
)

func TestMain(m *testing.M) {
	flag.Parse()
	rig.SeedProperties("20260301", 300)
	os.Exit(m.Run())
}

// desk is a run of egk watch within this process, on the clock of testing/synctest.
type desk struct {
	*rig.Rig
	stderr rig.Buffer
	end    context.CancelCauseFunc
	status chan int

	mu       sync.Mutex
	received string        // by stdout, and by the GDT receiver
	slow     time.Duration // what a write to stdout takes
	down     bool          // stdout fails, or the receiver does not poll
}

func (d *desk) interrupt() { d.end(nil) }

func (d *desk) with(f func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	f()
}

func (d *desk) Write(data []byte) (n int, err error) {
	var slow time.Duration
	d.with(func() {
		slow, n, err = d.slow, 0, os.ErrInvalid
		if !d.down {
			d.received, n, err = d.received+string(data), len(data), nil
		}
	})
	time.Sleep(slow)
	return n, err
}

func (d *desk) takeGDT(receiver *rig.Listener) {
	d.with(func() {
		if !d.down {
			d.received += receiver.Take()
		}
	})
}

func startWatch(ctx context.Context, args ...string) *desk {
	return startWatchWith(ctx, func() mounts.Table { return mounts.Table{} }, args...)
}

func startWatchWith(ctx context.Context, table func() mounts.Table, args ...string) *desk {
	d := &desk{Rig: rig.New(), status: make(chan int, 1)}
	d.With(func(s *rig.State) { s.Paced = true })
	ctx, d.end = context.WithCancelCause(ctx)
	system := System{
		Stdin:   strings.NewReader(""),
		Stdout:  d,
		Stderr:  &d.stderr,
		Getenv:  noVariables,
		Now:     time.Now,
		Devices: d.Devices(),
		Mounts:  table,
	}
	go func() { d.status <- Run(ctx, system, append([]string{"watch"}, args...)) }()
	time.Sleep(5 * time.Second)
	return d
}

func patient(number int) *rig.Card {
	return rig.NewCard(testcard.Edited("Mustergültig", fmt.Sprintf("Nummer%dx", number)))
}

func (d *desk) outage(length time.Duration) {
	d.With(func(s *rig.State) { s.Unplugged = true })
	time.Sleep(length)
	d.With(func(s *rig.State) { s.Unplugged = false })
}

// Each insertion is delivered once and in order, or is named as failed.
func TestNoCardIsLostInSilence(t *testing.T) {
	millis := func(t *rapid.T, name string, choices ...time.Duration) time.Duration {
		return rapid.SampledFrom(choices).Draw(t, name) * time.Millisecond
	}
	rapid.Check(t, func(rt *rapid.T) {
		share := rig.NewShare(t.TempDir(), rapid.Bool().Draw(rt, "in fstab"))
		gdt, sheet := filepath.Join(share.Point, "P.GDT"), filepath.Join(share.Point, "cards.csv")
		receiver := rig.Listen(share.Point)
		defer receiver.Close()
		destinations := [][]string{{"-f", "json"}, {"--gdt-file", gdt}, {"-o", sheet}, {"--out-dir", share.Point}}
		args := slices.Concat(
			rapid.SampledFrom(destinations).Draw(rt, "destination"),
			rapid.SampledFrom([][]string{nil, {"--ctapi", "rig"}}).Draw(rt, "transport"),
			rapid.SampledFrom([][]string{nil, {"--unattended"}}).Draw(rt, "mode"),
		)
		rapid.SyncTest(rt, func(rt *rapid.T) {
			d, inserted := startWatchWith(rt.Context(), share.Table, args...), 0
			pass := func(length time.Duration) {
				for end := time.Now().Add(length); time.Now().Before(end); time.Sleep(min(time.Second, time.Until(end))) {
					d.takeGDT(receiver)
				}
			}
			cards := rapid.IntRange(1, 5).Draw(rt, "cards")
			for inserted < cards && len(d.status) == 0 {
				d.with(func() {
					d.slow, d.down = millis(rt, "slow", 0, 0, 4000, 40000), rapid.IntRange(0, 4).Draw(rt, "down") == 0
				})
				share.SetMounted(rapid.IntRange(0, 4).Draw(rt, "mounted") > 0)
				share.FlipAfter(rapid.SliceOfN(rapid.IntRange(1, 4), 0, 2).Draw(rt, "flips")...)
				d.With(func(s *rig.State) { s.Log = nil })
				d.Insert(0, patient(inserted+1))
				if !d.Await(3*time.Second, func(s *rig.State) bool { return len(s.Log) > 0 }) {
					if !d.hasSaidThatItStops() {
						rt.Fatalf("card %d is ignored without a word\n%s", inserted+1, d.told())
					}
					break
				}
				inserted++
				for range rapid.IntRange(0, 2).Draw(rt, "outages") {
					pass(millis(rt, "before", 300, 1500, 5000))
					d.outage(millis(rt, "outage", 100, 4000))
				}
				pass(millis(rt, "stay", 200, 3000, 20000))
				share.SetMounted(true)
				if inserted < cards {
					d.Insert(0, nil)
					pass(4 * time.Second)
				}
			}
			d.interrupt()
			interrupted := time.Now()
			for len(d.status) == 0 {
				pass(500 * time.Millisecond)
			}
			if took := time.Since(interrupted); took > 13*time.Second {
				rt.Fatalf("the end took %v", took)
			}
			time.Sleep(time.Minute) // for a write that egk has given up on
			if hidden := share.Swallowed(); len(hidden) > 0 {
				rt.Fatalf("the share hides %v", hidden)
			}
			d.with(func() { d.received += receiver.Take() })
			paths, _ := filepath.Glob(filepath.Join(share.Point, "[^P]*")) // what the receiver has not noticed is lost
			for _, path := range paths {
				rest, _ := os.ReadFile(path)
				d.received += string(rest)
			}
			if breach := d.breach(inserted, <-d.status); breach != "" {
				rt.Fatalf("%s\n%s", breach, &d.stderr)
			}
		})
	})
}

func (d *desk) told() string { return d.stderr.String() }

func (d *desk) hasSaidThatItStops() bool {
	return strings.Contains(d.told(), "egk reads no further card")
}

func (d *desk) breach(inserted, status int) string {
	told := d.told()
	named := map[string]bool{}
	for _, line := range regexp.MustCompile(`(?m)^egk: .*`).FindAllString(told, -1) {
		for _, name := range regexp.MustCompile(`card \d+`).FindAllString(line, -1) {
			named[name] = true
		}
	}
	missing, position := 0, -1
	for number := 1; number <= inserted; number++ {
		name := fmt.Sprintf("Nummer%dx", number)
		switch count, at := strings.Count(d.received, name), strings.Index(d.received, name); {
		case count == 0:
			missing++
		case count > 1 || at < position:
			return fmt.Sprintf("%s came %d times, or out of turn", name, count)
		default:
			position = at
		}
	}
	switch {
	case missing > len(named):
		return fmt.Sprintf("%d cards are missing, but only %d are named", missing, len(named))
	case strings.Contains(told, "not delivered") != (status == 1), status > 1:
		return fmt.Sprintf("the status is %d", status)
	default:
		return ""
	}
}

func TestWaitDoesNotEndInTheMiddleOfACard(t *testing.T) {
	for _, transport := range [][]string{nil, {"--ctapi", "rig"}} {
		synctest.Test(t, func(t *testing.T) {
			d := startWatch(t.Context(), append(transport, "--wait", "5.3", "--field", "person.last_name")...)
			d.Insert(0, patient(1))
			if status := <-d.status; status != 0 || d.received != "Nummer1x\n" {
				t.Errorf("status %d, %q, %s\nwant status 0 and only card 1", status, d.received, &d.stderr)
			}
		})
	}
}

func TestASlowReceiverEndsTheRunAloud(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := startWatch(t.Context(), "--gdt-file", filepath.Join(t.TempDir(), "P.GDT"))
		for number := range 3 {
			d.Insert(0, patient(number+1))
			time.Sleep(2 * time.Second)
		}
		status := <-d.status
		for _, want := range []string{"egk reads no further card", "--timeout", "--unattended", ".001"} {
			if status != 1 || !strings.Contains(d.told(), want) {
				t.Errorf("status %d, and no %q in %s", status, want, d.told())
			}
		}
	})
}

func TestAServiceLogsTheCardThatItPassesOver(t *testing.T) {
	for _, transport := range [][]string{nil, {"--ctapi", "rig"}} {
		synctest.Test(t, func(t *testing.T) {
			var stdout, stderr rig.Buffer
			system := System{
				Stdout:  &stdout,
				Stderr:  &stderr,
				Getenv:  noVariables,
				Now:     time.Now,
				Devices: rig.New(patient(1)).Devices(),
			}
			Run(t.Context(), system, append([]string{"watch", "--unattended", "--wait", "5"}, transport...))
			if told := stderr.String(); strings.Count(told, "Passing over the card") != 1 || stdout.String() != "" {
				t.Errorf("%v: got %s\nwant the card passed over once, and no record", transport, told)
			}
		})
	}
}
