package watch

import (
	"cmp"
	"context"
	"errors"
	"time"

	"egk/internal/apdu"
	"egk/internal/console"
	"egk/internal/deliver"
	"egk/internal/failure"
	"egk/internal/lang"
	"egk/internal/ledger"
	"egk/internal/source"
	"egk/internal/sys/worker"
)

// run is the state of a Job while it runs. It takes the source's events and the queue's reports in one loop,
// so that neither waits for the other.
type run struct {
	job       Job
	console   *console.Console
	log       cardLog
	screen    *screen
	ledger    ledger.Ledger
	shortfall ledger.Shortfall
	queue     *deliver.Queue
	// entered gets the line that ends the run. It is nil without --until-enter.
	entered <-chan worker.Result[[]byte]
	// finish ends the source once it has read the cards that it has found. stopReading ends it at once.
	finish, stopReading func()

	// stopped is set once no further card is wanted.
	stopped bool
	// reading has the slots whose card is being read.
	reading map[string]bool
	// idle fires when --wait runs out, which is at the time idleEnd.
	idle    <-chan time.Time
	idleEnd time.Time
	// waitedOut is set once --wait has run out.
	waitedOut bool
	// failedWaiting is set if the last card has failed after the time of --wait, as a trouble had kept it waiting.
	failedWaiting bool
	// trouble is what keeps the source from reading cards, or nil.
	trouble error
	// doubts has a warning for each unrecognised card that is still in its slot at the end.
	doubts []lang.Text
	// end is the failure that has ended the run early, or nil.
	end error
	// lastFailure is why the last card that failed could not be read. lastCountedFailure is the same of the cards
	// that use up --count.
	lastFailure, lastCountedFailure error
}

func (w *run) loop(ctx context.Context) error {
	ctx, interrupt := context.WithCancel(ctx)
	defer interrupt()
	w.console.OnClosedPipe(interrupt)
	reading, stopReading := context.WithCancel(ctx)
	defer stopReading()
	w.stopReading = stopReading
	events := make(chan source.Event)
	ended := make(chan error, 1)
	go func() {
		ended <- w.job.Source.Watch(reading, w.job.Request, events)
		close(events)
	}()

	w.follow(ctx, events)
	w.log.close(ctx)
	if err := <-ended; err != nil && !errors.Is(err, context.Canceled) {
		w.end = cmp.Or(w.end, err)
		if w.ledger.Cards() == 0 {
			return err
		}
	}
	return w.conclude(ctx.Err() != nil)
}

// quickEnd is how long the last deliveries may take before the person is told why egk has not ended.
const quickEnd = 2 * time.Second

// follow returns when the source has ended, and each of its cards has its outcome.
func (w *run) follow(ctx context.Context, events <-chan source.Event) {
	w.restartIdle()
	interrupted := ctx.Done()
	abort := w.job.Abort
	var slowEnd <-chan time.Time
	for {
		incoming := events
		timeUp := w.idle
		mustWait := w.isFull() && !w.stopped
		if mustWait {
			incoming = nil
		}
		isReading := len(w.reading) > 0 // a card that came in time is read to its end
		if mustWait || isReading || w.stopped {
			timeUp = nil
		}
		select {
		case <-interrupted:
			interrupted = nil
			if errors.Is(context.Cause(ctx), console.ErrClosing) {
				w.console.Say("warning: egk has to end, as its console is closing or the user is logging off")
				w.queue.GiveUpAfter(console.ClosingTime)
			}
			w.hurry()
		case <-slowEnd:
			if left := w.ledger.StillToDeliver(); !left.IsZero() && ctx.Err() == nil && w.end == nil {
				w.console.SayAtTerminal("note: still to be delivered: %s", left)
			}
		case <-abort:
			abort = nil
			w.queue.GiveUpAfter(0)
		case <-timeUp:
			w.waitedOut = true
			w.finishInOrder()
		case <-w.entered:
			w.entered = nil
			w.finishInOrder()
		case e, open := <-incoming:
			if open {
				w.handleEvent(e)
				continue
			}
			events = nil
			w.stopped = true
			w.queue.Close()
			slowEnd = time.After(quickEnd)
			if w.job.AfterEnd > 0 {
				w.queue.GiveUpAfter(w.job.AfterEnd)
			}
		case report, open := <-w.queue.Reports():
			if !open {
				return
			}
			w.handleReport(report)
			if mustWait { // no card could come meanwhile
				w.restartIdle()
			}
		}
	}
}

func (w *run) isFull() bool { return w.ledger.Pending() > deliver.QueueSize }

func (w *run) restartIdle() {
	if w.job.Request.Wait > 0 {
		w.idle = time.After(w.job.Request.Wait)
		w.idleEnd = time.Now().Add(w.job.Request.Wait)
	}
}

func (w *run) finishInOrder() {
	w.stopped = true
	w.finish()
}

func (w *run) stop() {
	w.stopped = true
	w.stopReading()
}

// hurry ends the reading, and gives the cards that are left their last time.
func (w *run) hurry() {
	w.stop()
	w.queue.GiveUpAfter(w.job.AfterSignal)
	if left := w.ledger.StillToDeliver(); !left.IsZero() {
		w.console.Say("note: still to be delivered: %s; Ctrl-C ends egk without waiting for that", left)
	}
}

// endEarly notes a failure that ends the run. The last deliveries may take a while,
// and until then people would go on inserting cards.
func (w *run) endEarly(err error) {
	w.end = failure.Reported(err)
	if !w.stopped && !console.IsClosedPipe(err) {
		w.console.Say("warning: egk reads no further card")
	}
}

// conclude says the last words, and returns what decides the exit status.
func (w *run) conclude(interrupted bool) error {
	l := &w.ledger
	lost := w.shortfall.Report(w.job.Audience)
	reminders := w.doubts
	if l.Cards() > 0 {
		reminders = append(reminders, w.job.Route.Reminders()...)
	}
	w.job.Audience.CloseWatch(l, reminders...)
	if l.Cards() == 0 {
		w.job.Tracer.Omit(source.NoCardRead)
	}
	lastFailure := w.lastFailure
	if w.hasItsCount() {
		lastFailure = w.lastCountedFailure
	}
	switch {
	case console.IsClosedPipe(w.end) && w.shortfall.IsOnlyAtClosedPipe(): // its reader has had enough, as "head" does
		return nil
	case lost != nil:
		return failure.Reported(lost)
	case interrupted:
		return nil
	case w.end != nil:
		return w.end
	case w.waitedOut && l.Cards() < max(w.job.Count, 1):
		return w.whyTooFew()
	case lastFailure != nil:
		return failure.Reported(lastFailure)
	default:
		return nil
	}
}

func (w *run) hasItsCount() bool { return w.job.Count > 0 && w.ledger.Counted() == w.job.Count }

// whyTooFew returns the error of a --wait that has run out. It does not say that no card came where one
// has waited in vain, or another program has kept it from egk.
func (w *run) whyTooFew() error {
	switch {
	case errors.Is(w.lastFailure, apdu.ErrBusy), w.failedWaiting:
		return failure.Reported(w.lastFailure)
	case errors.Is(w.trouble, apdu.ErrBusy):
		return w.trouble
	case w.trouble != nil: // the card may be there all the same
		tooFew := lang.Wrap(source.ErrTimeUp, "%v; %v", source.NoCardWithin(w.job.Request.Wait), w.trouble)
		return failure.WithHint(tooFew, "egk could read no card at that time: egk doctor says what to do")
	default:
		return source.NoCardWithin(w.job.Request.Wait)
	}
}
