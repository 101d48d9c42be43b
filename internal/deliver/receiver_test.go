package deliver

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"egk/internal/dev/rig"
	"egk/internal/format"
	"egk/internal/lang"
	"egk/internal/sys/mounts"
)

var visit = Card{Data: []byte("x"), GDT: []byte("x")}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestTheNumberGoesUpWhileCardsFollowOneAnother(t *testing.T) {
	for first, want := range map[string]string{"P.001": "P.001 P.002 P.003 P.001", "P.998": "P.998 P.999 P.998 P.998"} {
		synctest.Test(t, func(t *testing.T) {
			r := quietDisk().Receiver(filepath.Join(t.TempDir(), first))
			var names []string
			for _, gap := range []time.Duration{0, 0, 4 * time.Second, 5 * time.Second} {
				time.Sleep(gap)
				path, err := Destination{Sink: r, BusyTimeout: time.Second, Timeout: Timeout{Limit: time.Second}}.Deliver(t.Context(), visit)
				must(t, errors.Join(err, os.Remove(path)))
				names = append(names, filepath.Base(path))
			}
			if strings.Join(names, " ") != want {
				t.Errorf("got %v, want %s", names, want)
			}
		})
	}
}

func TestFilesThatStayAreToldOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		disk, told := quietDisk(), make(chan string, 9)
		disk.Say = func(line lang.Notice) { told <- line.String() }
		inbox := t.TempDir()
		deliver := func(r *Receiver, wait time.Duration, warnings int) {
			t.Helper()
			path, err := r.Deliver(t.Context(), visit)
			must(t, errors.Join(err, os.Chtimes(path, time.Now(), time.Now()))) // the disk has the real time
			time.Sleep(wait)
			if len(told) != warnings {
				t.Fatalf("%d warnings after %s", len(told), path)
			}
		}
		service := disk.Receiver(filepath.Join(inbox, "P.001"))
		deliver(service, 59*time.Second, 0)
		deliver(service, 2*time.Minute, 1)
		deliver(service, 2*time.Minute, 1)
		deliver(disk.Receiver(filepath.Join(inbox, "P.001")), 0, 2)
		if line := <-told; !strings.Contains(line, filepath.Join(inbox, "P.001")) {
			t.Errorf("got %v, want a warning that names P.001", line)
		}
	})
}

func onceInto(disk Disk, inbox, receipts string) once {
	return disk.Receiver(filepath.Join(inbox, "P.001")).Once(disk.Dir(receipts), "visit.delivered").(once)
}

// A run may be killed after each of its steps.
func TestOnceWhereverARunWasKilled(t *testing.T) {
	for steps, want := range []string{"x", "x", "x", "", ""} {
		inbox := t.TempDir()
		listener, o := rig.Listen(inbox), onceInto(quietDisk(), inbox, t.TempDir())
		defer listener.Close()
		draft := o.receiver.dir.Draft(o.pendingName())
		for _, step := range []func() error{
			func() error { return draft.Write([]byte("old")) },
			func() error { return o.receipts.Put(o.receipt, []byte(draft.Path())) },
			func() error { return os.Remove(filepath.Join(draft.Path(), ".egk-draft")) }, // delivered, and taken
			func() error { return os.Remove(draft.Path()) },
		}[:steps] {
			must(t, step())
		}
		_, first := o.Deliver(t.Context(), visit)
		_, second := o.Deliver(t.Context(), visit)
		got := listener.Take()
		if rest, _ := os.ReadDir(inbox); got != want || len(rest) > 0 || first != nil || second != nil {
			t.Errorf("after %d steps: %q, %v, %v, %v", steps, got, rest, first, second)
		}
	}
}

// The rerun may name another receiver, whose own folder is there.
func TestADraftInAFolderThatIsGoneIsNotDelivered(t *testing.T) {
	disk, share, gone := quietDisk(), t.TempDir(), filepath.Join(t.TempDir(), "gone")
	disk.Mounts.Table = func() mounts.Table { return mounts.Table{Missing: []string{share}} }
	for _, test := range []struct {
		was, is string
		want    error
	}{
		{share, t.TempDir(), mounts.ErrNotMounted}, {gone, t.TempDir(), ErrUncertain},
		{gone, gone, ErrUncertain}, {gone, gone, ErrUncertain}, // the first of these makes the folder
	} {
		o := onceInto(disk, test.is, t.TempDir())
		must(t, errors.Join(o.receiver.Open(), o.receipts.Put(o.receipt, []byte(filepath.Join(test.was, o.pendingName())))))
		if _, err := o.Deliver(t.Context(), visit); !errors.Is(err, test.want) {
			t.Errorf("%+v: got %v, want %v", test, err, test.want)
		}
	}
}

// The drive goes just after one of egk's looks at it, and may be back just after a later one.
func TestADriveMayGoAtAnyMoment(t *testing.T) {
	for name, open := range map[string]func(Disk, string) Sink{
		"folder":   func(d Disk, dir string) Sink { return d.Folder(dir, ".gdt", time.Now) },
		"receiver": func(d Disk, dir string) Sink { return d.Receiver(filepath.Join(dir, "P.001")) },
		"once":     func(d Disk, dir string) Sink { return onceInto(d, dir, t.TempDir()) },
		"receipt":  func(d Disk, dir string) Sink { return onceInto(d, dir, dir) },
		"sheet": func(d Disk, dir string) Sink {
			return d.File(filepath.Join(dir, "all.gdt"), format.GDT, format.Options{})
		},
	} {
		for moment := range 12 * 3 {
			share, disk := rig.NewShare(t.TempDir(), true), quietDisk()
			disk.Mounts.Table = share.Table
			destination := open(disk, share.Point)
			share.FlipAfter(moment/3+1, []int{1, 2, 99}[moment%3])
			_, err := destination.Deliver(t.Context(), visit)
			hidden := share.Swallowed()
			if err != nil {
				_, err = destination.Deliver(t.Context(), visit)
			}
			paths, _ := filepath.Glob(filepath.Join(share.Point, "[^.v]*"))
			if err != nil || hidden != nil || len(paths) != 1 {
				t.Fatalf("%s at %d: %v, %v, hidden: %v", name, moment, err, paths, hidden)
			}
			if content, _ := os.ReadFile(paths[0]); string(content) != "x" {
				t.Errorf("%s at %d: %q", name, moment, content)
			}
		}
	}
}

func TestADraftThatOutlivesItsDeliveryIsNoSecondCard(t *testing.T) {
	inbox, receipts := t.TempDir(), t.TempDir()
	o := onceInto(quietDisk(), inbox, receipts)
	delivered, waiting := o.receiver.dir.Draft(o.pendingName()), o.receiver.dir.Draft(".other.delivered"+pendingEnding)
	must(t, errors.Join(delivered.Write(visit.GDT), o.receipts.Put(o.receipt, []byte(delivered.Path()+deliveredMark))))
	must(t, errors.Join(waiting.Write(visit.GDT), o.receipts.Put("other.delivered", []byte(waiting.Path()))))

	path, err := o.Deliver(t.Context(), visit)
	o.receiver.SweepDelivered(o.receipts)
	rest, _ := filepath.Glob(filepath.Join(inbox, "*"))
	if path != "" || err != nil || !slices.Equal(rest, []string{waiting.Path()}) {
		t.Errorf("delivered %q, %v, and left %q; want only the draft that still waits", path, err, rest)
	}
}

func TestAReceiptTellsOfADraftThatWouldNotGo(t *testing.T) {
	disk := quietDisk()
	inbox := t.TempDir()
	o := onceInto(disk, inbox, t.TempDir())
	disk.Mounts.Table = func() mounts.Table { // the draft is back at the first look after the delivery
		if os.Remove(o.receiver.Path()) == nil {
			_ = os.WriteFile(o.receiver.dir.Path(o.pendingName()), visit.GDT, 0o600) // its absence fails the test
		}
		return mounts.Table{}
	}
	first, err := o.Deliver(t.Context(), visit)
	must(t, err)
	stays, _ := o.receiver.dir.Draft(o.pendingName()).Exists()
	second, err := o.Deliver(t.Context(), visit)
	if first == "" || !stays || second != "" || err != nil {
		t.Errorf("delivered %q and %q, %v, and the draft stays: %v; want one card despite the draft", first, second, err, stays)
	}
}

func TestAFailingFolderIsNotBlamedOnTheReceiver(t *testing.T) {
	inbox := t.TempDir()
	r := quietDisk().Receiver(filepath.Join(inbox, "P.GDT"))
	must(t, errors.Join(r.Open(), os.Remove(inbox)))
	if _, err := r.Deliver(t.Context(), visit); !errors.Is(err, ErrOutput) || errors.Is(err, ErrNotTaken) {
		t.Errorf("got %v, want the folder's own failure", err)
	}
}

func TestALeftoverIsToldOnceAndSweptWithinTheRun(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		disk, told := quietDisk(), 0
		disk.Say = func(lang.Notice) { told++ }
		dir := disk.Dir(t.TempDir())
		leftover := dir.Path(".egk.A.egk.tmp")
		must(t, errors.Join(dir.Open(), os.WriteFile(leftover, visit.GDT, 0o600)))
		must(t, os.Chtimes(leftover, time.Now(), time.Now())) // the disk has the real time
		dir.Left(leftover)
		dir.Left(leftover)
		time.Sleep(2 * time.Minute)
		must(t, dir.Open())
		if _, err := os.Stat(leftover); err == nil || told != 1 {
			t.Errorf("told %d times, and the file gives %v; want once, and no file", told, err)
		}
	})
}
