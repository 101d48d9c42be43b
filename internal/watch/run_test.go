package watch

// How a run ends, and with which status.

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"egk/internal/apdu"
	"egk/internal/console"
	"egk/internal/deliver"
	"egk/internal/dev/rig"
	"egk/internal/dev/testcard"
	"egk/internal/egk"
	"egk/internal/failure"
	"egk/internal/format"
	"egk/internal/lang"
	"egk/internal/pcsc"
	"egk/internal/source"
	"egk/internal/sys/mounts"
	"egk/internal/sys/worker"
)

func wantStatus(t *testing.T, err error, want int) {
	t.Helper()
	if got := failure.Status(err); got != want {
		t.Errorf("status %d with %v, want %d", got, err, want)
	}
}

func waiting(length time.Duration) func(*desk) { return func(d *desk) { d.job.Request.Wait = length } }

// hanging is a destination that takes no card until egk gives up.
var hanging = sink(func(ctx context.Context, _ deliver.Card) error { return worker.Pause(ctx, 100*time.Hour) })

func TestAJobDeliversItsCardsAndEndsWhenNoneComes(t *testing.T) {
	atDesk(t, waiting(time.Minute), func(t *testing.T, d *desk) {
		d.insert(testcard.Get("g21"))
		d.insertFailing("", apdu.ErrMute)
		d.insert(testcard.Get("other"))
		started := time.Now()
		if err := <-d.ended; !errors.Is(err, apdu.ErrMute) || time.Since(started) != 59*time.Second {
			t.Errorf("got %v after %v, want the second card's failure a minute after the last", err, time.Since(started))
		}
		if got, want := d.stdout.String(), "Mustergültig\nProbst\n"; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}

func TestAWaitThatRunsOutSaysWhyNoCardCame(t *testing.T) {
	for _, test := range []struct {
		trouble error
		status  int
		want    string
	}{
		{nil, 4, "no card was inserted"}, {apdu.ErrBusy, 8, "another program"}, {pcsc.ErrNoReader, 4, "no reader"},
	} {
		atDesk(t, waiting(time.Minute), func(t *testing.T, d *desk) {
			if test.trouble != nil {
				d.send(source.Event{Kind: source.Trouble, Err: test.trouble})
			}
			err := <-d.ended
			wantStatus(t, err, test.status)
			rig.WantTold(t, err.Error(), test.want)
			rig.WantTold(t, d.trace.String(), "no card was read")
		})
	}
}

func TestNoCardIsTakenBeyondTheCount(t *testing.T) {
	// A source may have read the next card by the time that it learns of the end.
	twoAtOnce := func(d *desk) { d.job.Count, d.job.Source = 1, eager{} }
	atDesk(t, twoAtOnce, func(t *testing.T, d *desk) {
		wantStatus(t, <-d.ended, 0) // the card that is not counted does not decide that
		if got := d.stdout.String(); got != "Nummer1x\n" || len(d.logged(t)) != 2 {
			t.Errorf("got %q, want the first card that counts, and no later one", got)
		}
	})
}

type eager struct{ source.Source }

func (eager) Watch(_ context.Context, _ source.Request, events chan<- source.Event) error {
	events <- source.Event{Kind: source.CardRead, Err: apdu.ErrMute, Uncounted: true}
	for number := range 2 {
		events <- source.Event{Kind: source.CardRead, Reading: source.Reading{Image: testcard.Resident(number + 1)}}
	}
	return nil
}

func TestCtrlCEndsWithStatus0UnlessACardIsUndelivered(t *testing.T) {
	atDesk(t, nil, func(t *testing.T, d *desk) {
		d.insertFailing("", egk.ErrBlocked)
		d.interrupt(nil)
		wantStatus(t, <-d.ended, 0)
	})
	atDesk(t, to(hanging), func(t *testing.T, d *desk) {
		d.insert(testcard.Resident(1))
		d.interrupt(nil)
		started := time.Now()
		wantStatus(t, <-d.ended, 1)
		if took := time.Since(started); took != 10*time.Second {
			t.Errorf("the end took %v, want the ten seconds of the manual", took)
		}
		rig.WantTold(t, d.stderr.String(), "still to be delivered: card 1; Ctrl-C", "read, but not delivered: card 1")
	})
}

func TestASecondCtrlCEndsTheLastDeliveries(t *testing.T) {
	abort := make(chan struct{})
	atDesk(t, func(d *desk) { abort = make(chan struct{}); d.job.Route, d.job.Abort = routeTo(hanging), abort }, func(t *testing.T, d *desk) {
		d.insert(testcard.Resident(1))
		d.interrupt(nil)
		close(abort)
		started := time.Now()
		if err := <-d.ended; err == nil || time.Since(started) > time.Second/2 {
			t.Errorf("got %v after %v, want a failure within half a second", err, time.Since(started))
		}
	})
}

func TestAClosingConsoleGetsItsLastWordsInTime(t *testing.T) {
	atDesk(t, to(hanging), func(t *testing.T, d *desk) {
		d.insert(testcard.Resident(1), testcard.Resident(2))
		d.interrupt(console.ErrClosing)
		time.Sleep(4 * time.Second)
		rig.WantTold(t, d.stderr.String(), "console is closing", "not delivered: card 1, card 2\n")
		wantStatus(t, <-d.ended, 1)
	})
}

func TestAnEndInGoodOrderWaitsForASlowDestinationAndSaysSo(t *testing.T) {
	for limit, want := range map[time.Duration]int{0: 0, 10 * time.Second: 1} {
		slow := func(d *desk) { d.job.Route, d.job.AfterEnd = routeTo(refusing(0, time.Hour)), limit }
		atDesk(t, slow, func(t *testing.T, d *desk) {
			d.insert(testcard.Resident(1))
			wantStatus(t, d.end(), want)
			rig.WantTold(t, d.stderr.String(), "note: still to be delivered: card 1\n")
		})
	}
}

func TestADestinationThatFailsEndsTheRunAloud(t *testing.T) {
	full := sink(func(context.Context, deliver.Card) error { return deliver.OutputError(fs.ErrPermission) })
	atDesk(t, to(full), func(t *testing.T, d *desk) {
		d.insert(testcard.Resident(1))
		wantStatus(t, <-d.ended, 1)
		rig.WantTold(t, d.stderr.String(), "egk reads no further card", "not delivered: card 1", "not: still to be delivered")
	})
}

func TestAPipeWhoseReaderHasLeftIsNoFailure(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("it has other errors")
	}
	left := sink(func(context.Context, deliver.Card) error { return deliver.OutputError(syscall.EPIPE) })
	for want, route := range []func(*desk){to(left), to(left, refusing(1, 0))} {
		atDesk(t, route, func(t *testing.T, d *desk) {
			d.insert(testcard.Resident(1))
			wantStatus(t, <-d.ended, want)
			rig.WantTold(t, d.stderr.String(), "not: card 1: cannot write", "not: no further card")
		})
	}
}

func TestAFullQueueSaysSoAndLosesNothing(t *testing.T) {
	const cards = 256 + 3
	delivered := 0
	slowAtFirst := sink(func(_ context.Context, card deliver.Card) error {
		if card.Number == 1 {
			time.Sleep(time.Hour)
		}
		delivered++
		return nil
	})
	atDesk(t, func(d *desk) { d.job.Route, d.job.Request.Wait = routeTo(slowAtFirst), time.Minute }, func(t *testing.T, d *desk) {
		started := time.Now()
		for range cards {
			d.insert(testcard.Get("kvk"))
		}
		if took := time.Since(started); took < time.Hour {
			t.Errorf("all cards were taken within %v, want the last to wait for room", took)
		}
		wantStatus(t, d.end(), 0)
		if delivered != cards || !strings.Contains(d.stderr.String(), "257 cards are waiting to be delivered") {
			t.Errorf("%d cards were delivered, want %d and a warning", delivered, cards)
		}
	})
}

func TestASourceThatCannotStartHasNoClosingWords(t *testing.T) {
	atDesk(t, func(d *desk) { d.sourceErr = pcsc.ErrNoReader }, func(t *testing.T, d *desk) {
		wantStatus(t, <-d.ended, 3)
		rig.WantTold(t, d.stderr.String(), "not: Done")
	})
}

func TestTheEndOfATroubleIsToldOnce(t *testing.T) {
	atDesk(t, redirected, func(t *testing.T, d *desk) {
		d.send(source.Event{Kind: source.Ready})
		d.send(source.Event{Kind: source.Trouble, Err: pcsc.ErrNoReader})
		d.send(source.Event{Kind: source.Ready})
		if got := strings.Count(d.stderr.String(), "can read cards again"); got != 1 {
			t.Errorf("it is told %d times, want once", got)
		}
		rig.WantTold(t, d.trace.String(), "* remedy: plug in", "* waiting: no reader")
	})
}

func TestOnlyACardThatIsStalledLetsTheWaitRunOut(t *testing.T) {
	for _, isStalled := range []bool{false, true} {
		atDesk(t, waiting(time.Minute), func(t *testing.T, d *desk) {
			d.send(source.Event{Kind: source.Arrived})
			d.events <- source.Event{Kind: source.Trouble, Err: pcsc.ErrNoReader}
			if isStalled {
				d.send(source.Event{Kind: source.Stalled})
			}
			time.Sleep(2 * time.Minute)
			if hasEnded := len(d.ended) == 1; hasEnded != isStalled {
				t.Errorf("stalled: %v, but ended: %v", isStalled, hasEnded)
			}
		})
	}
}

func TestTheClosingWordsRepeatTheWarningOfACardInDoubt(t *testing.T) {
	atDesk(t, nil, func(t *testing.T, d *desk) {
		d.send(source.Event{Kind: source.StillInDoubt, Err: apdu.ErrMute})
		rig.WantTold(t, d.closingWords(), "warning: Desk: the card does not answer\nDone: 0 read, 0 failed.")
	})
}

func TestACardThatATroubleHasKeptPastTheWaitDecidesTheStatus(t *testing.T) {
	for isFollowed, want := range map[bool]int{false: 8, true: 4} {
		atDesk(t, func(d *desk) { d.job.Request.Wait, d.job.Count = time.Minute, 3 }, func(t *testing.T, d *desk) {
			d.send(source.Event{Kind: source.Arrived})
			d.events <- source.Event{Kind: source.Trouble, Err: pcsc.ErrNoReader}
			time.Sleep(2 * time.Minute)
			d.insertFailing("", apdu.ErrTransmission)
			if isFollowed {
				d.insert(testcard.Resident(1))
			}
			wantStatus(t, <-d.ended, want)
		})
	}
}

func TestTheCountEndsTheRunWithTheStatusOfItsCards(t *testing.T) {
	atDesk(t, func(d *desk) { d.job.Count, d.job.Log, d.job.UntilEnter = 2, nil, false }, func(t *testing.T, d *desk) {
		d.send(source.Event{Kind: source.Ready})
		d.insertFailing("", egk.ErrBlocked)
		d.send(source.Event{Kind: source.Removed})
		d.insert(testcard.Resident(1))
		wantStatus(t, <-d.ended, 6)
		rig.WantTold(t, d.stderr.String(), "Ctrl-C ends.", "Insert the next card.\n")
	})
}

func TestOnlyAServiceGoesOnAfterAFileThatMayHaveArrived(t *testing.T) {
	for _, test := range []struct {
		isService bool
		err       error
		goesOn    bool
	}{{true, deliver.ErrStalled, true}, {true, fs.ErrPermission, false}, {false, deliver.ErrStalled, false}} {
		failing := sink(func(context.Context, deliver.Card) error { return deliver.OutputError(test.err) })
		adjust := func(d *desk) { d.job.Route, d.job.Request.Unattended = routeTo(failing), test.isService }
		atDesk(t, adjust, func(t *testing.T, d *desk) {
			d.insert(testcard.Resident(1))
			if goesOn := len(d.ended) == 0; goesOn != test.goesOn {
				t.Errorf("%+v: it goes on: %v", test, goesOn)
			}
		})
	}
}

func TestWhatIsStillToBeDeliveredIsSaidOnce(t *testing.T) {
	failsLate := sink(func(context.Context, deliver.Card) error {
		time.Sleep(5 * time.Second)
		return deliver.OutputError(fs.ErrPermission)
	})
	for _, isInterrupted := range []bool{true, false} {
		atDesk(t, to(failsLate, hanging), func(t *testing.T, d *desk) {
			d.insert(testcard.Resident(1), testcard.Resident(2))
			if isInterrupted {
				d.interrupt(nil)
				time.Sleep(3*time.Second - time.Millisecond)
			} else {
				time.Sleep(7 * time.Second)
			}
			rig.WantTold(t, d.stderr.String(), "; Ctrl-C ends egk without", "not: card 2\n")
		})
	}
}

func TestAWaitThatRunsOutDuringTheLastDeliveriesChangesNothing(t *testing.T) {
	slow := func(d *desk) {
		d.job.Route, d.job.Request.Wait, d.job.Count = routeTo(refusing(0, time.Hour)), time.Minute, 5
	}
	atDesk(t, slow, func(t *testing.T, d *desk) {
		d.insert(testcard.Resident(1))
		wantStatus(t, d.end(), 0)
	})
}

func TestTheClosingWordsTellOfASheetWithoutNames(t *testing.T) {
	path := filepath.Join(t.TempDir(), "rows.csv")
	if err := os.WriteFile(path, []byte("Bewohner;IK\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	toSheet := func(d *desk) {
		sheet, _ := format.ByName("csv")
		file := deliver.Disk{Mounts: &mounts.Guard{}, Say: func(lang.Notice) {}}.File(path, sheet, format.Options{})
		_ = file.Open() // the closing words show whether it has seen the header
		d.job.Printer, d.job.Route = deliver.Printer{Format: sheet}, routeTo(file)
	}
	atDesk(t, toSheet, func(t *testing.T, d *desk) { rig.WantTold(t, d.closingWords(), "not: last name") })
	atDesk(t, toSheet, func(t *testing.T, d *desk) {
		d.insert(testcard.Resident(1))
		rig.WantTold(t, d.closingWords(), "rows.csv has no column for the last name")
	})
}
