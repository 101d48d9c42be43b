package deliver

import (
	"cmp"
	"context"
	"os"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"egk/internal/lang"
)

// answering is a destination that always gives this error, and counts its cards.
type answering struct {
	err   error
	cards int
}

func (a *answering) Deliver(context.Context, Card) (string, error) {
	a.cards++
	return "", a.err
}

func named(name string, to Sink) Destination {
	return Destination{Timeout: Timeout{Name: lang.Path(name)}, Sink: to}
}

// outcomes delivers some cards, and returns the last report of each.
func outcomes(queue *Queue, cards int) (done []Report) {
	for range cards {
		queue.Add(visit)
	}
	queue.Close()
	for report := range queue.Reports() {
		if report.Done {
			done = append(done, report)
		}
	}
	return done
}

func TestTheCommandGetsNoCardThatAFileLacks(t *testing.T) {
	command := new(answering)
	last := outcomes(NewQueue(Route{
		Destinations: []Destination{named("sheet", &answering{err: ErrNotEncodable}), named("folder", new(answering))},
		Last:         new(named("command", command)),
	}), 1)[0]
	want := []Miss{{lang.Path("sheet"), ErrNotEncodable}, {lang.Path("command"), errSkipped}}
	if command.cards != 0 || !slices.Equal(last.Missed, want) || !slices.Equal(last.Reached, []lang.Message{lang.Path("folder")}) {
		t.Errorf("%d runs, %+v; want none, and only the folder reached", command.cards, last)
	}
}

// stalling is a destination that no context can interrupt.
type stalling struct{ calls atomic.Int32 }

func (s *stalling) Deliver(context.Context, Card) (string, error) {
	s.calls.Add(1)
	time.Sleep(time.Hour)
	return "", nil
}

func TestOnlyTheCardInAStalledCallMayHaveArrived(t *testing.T) {
	for name, limit := range map[string]time.Duration{"its limit": 5 * time.Second, "the run's end": 0} {
		synctest.Test(t, func(t *testing.T) {
			share, started := new(stalling), time.Now()
			queue := NewQueue(Route{Destinations: []Destination{{Timeout: Timeout{Limit: limit}, Sink: share}}})
			queue.GiveUpAfter(10 * time.Second)
			done := outcomes(queue, 2)
			if took, most := time.Since(started), cmp.Or(limit, 10*time.Second+gracePeriod); took > most {
				t.Errorf("%s: took %v, want at most %v", name, took, most)
			}
			first, second := done[0].Missed[0].Err, done[1].Missed[0].Err
			if !MayHaveArrived(first) || MayHaveArrived(second) || share.calls.Load() != 1 {
				t.Errorf("%s: %v and %v after %d calls; want one call, in doubt", name, first, second, share.calls.Load())
			}
			time.Sleep(time.Hour)
		})
	}
}

func TestAFileWithItsNameMayHaveArrived(t *testing.T) {
	dir := quietDisk().Dir(t.TempDir())
	_, unsynced := dir.result("P.GDT", os.ErrInvalid)
	_, unwritten := dir.result("", os.ErrInvalid)
	if !MayHaveArrived(unsynced) || MayHaveArrived(unwritten) {
		t.Errorf("in doubt: %v and %v; want only the first", MayHaveArrived(unsynced), MayHaveArrived(unwritten))
	}
}

func TestADoubtOutlastsTheTriesAfterIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		sheet := &answering{err: retryable{error: mayHaveArrived(OutputError(os.ErrInvalid))}}
		queue := NewQueue(Route{Destinations: []Destination{{Sink: sheet, KeepTrying: true}}})
		queue.GiveUpAfter(10 * time.Second)
		done := outcomes(queue, 2)
		first := done[0].Missed[0].Err
		second := done[1].Missed[0].Err
		if !MayHaveArrived(first) || MayHaveArrived(second) {
			t.Errorf("in doubt: %v and %v; want only the card that was tried", MayHaveArrived(first), MayHaveArrived(second))
		}
	})
}

func TestAnAbortEndsTheWaitForAnyDestination(t *testing.T) {
	for _, name := range []string{"a file", "a command"} {
		synctest.Test(t, func(t *testing.T) {
			abort := make(chan struct{})
			stalled := Destination{Timeout: Timeout{Abort: abort}, Sink: new(stalling)}
			routes := map[string]Route{"a file": {Destinations: []Destination{stalled}}, "a command": {Last: &stalled}}
			queue := NewQueue(routes[name])
			queue.GiveUpAfter(time.Second)
			time.AfterFunc(1100*time.Millisecond, func() { close(abort) })
			started := time.Now()
			outcomes(queue, 1)
			if took := time.Since(started); took > 1200*time.Millisecond {
				t.Errorf("%s: took %v, want at most 1.2s", name, took)
			}
			time.Sleep(time.Hour)
		})
	}
}

// slow is a destination that takes a tenth of a second, as a busy disk does.
type slow struct{ got []byte }

func (s *slow) Deliver(_ context.Context, card Card) (string, error) {
	time.Sleep(100 * time.Millisecond)
	s.got = append(s.got, card.Data...)
	return "", nil
}

func TestAnAbortStillLetsASoundDiskTakeTheLastLine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var disk slow
		abort := make(chan struct{})
		close(abort)
		log := NewAppender(&disk, Timeout{Abort: abort}, func(_ uint, why error) { t.Errorf("got %v, want no line lost", why) })
		log.Add(1, []byte("line\n"))
		log.Close(AppendTimeout)
		if string(disk.got) != "line\n" {
			t.Errorf("got %q, want the line", disk.got)
		}
	})
}
