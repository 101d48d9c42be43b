package watch

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"egk/internal/apdu"
	"egk/internal/console"
	"egk/internal/deliver"
	"egk/internal/failure"
	"egk/internal/format"
	"egk/internal/lang"
	"egk/internal/record"
	"egk/internal/source"
	"egk/internal/sys/worker"
)

// run is the state of a Job while it runs. It takes the source's events and the queue's reports in one loop,
// so that neither waits for the other.
type run struct {
	job       Job
	console   *console.Console // the job's
	log       *cardLog
	attendant attendant
	queue     *deliver.Queue
	entered   <-chan worker.Result[[]byte] // nil without --until-enter
	// finish lets the source finish the cards that it has found. stopReading does not.
	finish, stopReading func()

	stopped   bool             // no further card is wanted
	reading   map[string]bool  // the slots whose card is being read
	idle      <-chan time.Time // the end of --wait
	waitedOut bool             // that end has come
	pending   []logLine        // the cards in the queue
	shortfall console.Shortfall
	failure   error // of the last card that could not be read
	end       error // why the run has ended early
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
	w.log.close(timeForLog(ctx))
	if err := <-ended; err != nil && !errors.Is(err, context.Canceled) {
		w.end = cmp.Or(w.end, err)
		if w.attendant.cards == 0 {
			return err
		}
	}
	return w.conclude(ctx.Err() != nil)
}

// timeForLog returns how long the last lines of the log may take. That is short where Windows is about to end
// the process.
func timeForLog(ctx context.Context) time.Duration {
	if errors.Is(context.Cause(ctx), console.ErrClosing) {
		return logTimeout / 10
	}
	return logTimeout
}

// follow returns when the source has ended, and each of its cards has its outcome.
func (w *run) follow(ctx context.Context, events <-chan source.Event) {
	w.restartIdle()
	for interrupted := ctx.Done(); ; {
		incoming := events
		timeUp := w.idle
		mustWait := w.isFull() && !w.stopped
		if mustWait {
			incoming = nil
		}
		if mustWait || len(w.reading) > 0 || w.stopped { // a card that came in time is read to its end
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
			if w.job.AfterEnd > 0 {
				w.queue.GiveUpAfter(w.job.AfterEnd)
			}
		case report, open := <-w.queue.Reports():
			if !open {
				return
			}
			w.handleReport(report)
		}
	}
}

func (w *run) isFull() bool { return len(w.pending) > deliver.QueueSize }

func (w *run) restartIdle() {
	if w.job.Request.Wait > 0 {
		w.idle = time.After(w.job.Request.Wait)
	}
}

// stillToDeliver returns the cards in the queue, without one whose delivery has just failed.
func (w *run) stillToDeliver() (numbers []uint) {
	for _, card := range w.pending {
		if !slices.Contains(w.attendant.failed, card.Number) {
			numbers = append(numbers, card.Number)
		}
	}
	return numbers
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
	if left := w.stillToDeliver(); left != nil {
		w.console.Say("note: still to be delivered: %s; Ctrl-C ends egk without waiting for that", console.CardList(left))
	}
}

func (w *run) handleEvent(e source.Event) {
	delete(w.reading, e.Slot)
	switch {
	case w.job.Count > 0 && w.attendant.cards == w.job.Count: // any further card was not asked for
	case e.Kind == source.Arrived:
		w.reading[e.Slot] = true
	case e.Kind == source.CardRead:
		w.handleCard(e)
		w.restartIdle()
	default:
		w.attendant.tell(e)
	}
}

// handleCard prints a card's record and queues it, or tells why there is none.
func (w *run) handleCard(e source.Event) {
	number := w.attendant.next()
	if number == w.job.Count {
		w.stop()
	}
	if errors.Is(e.Err, context.Canceled) {
		e.Err = failure.ErrInterrupted
	}
	var (
		r    *record.Record
		card deliver.Card
		err  = e.Err
		line = logLine{Number: number, At: w.job.Now().Format(time.RFC3339), Reader: e.Slot, ICCSN: e.Reading.ICCSN}
	)
	if err == nil {
		r, card, err = w.print(number, e.Reading)
	}
	w.traceResult(number, e.Slot, err)
	if err != nil {
		w.fail(number, e.Slot, err)
		w.failure = err
		line.Status = failure.Status(err)
		line.Error = err.Error()
		w.log.add(line)
		if errors.Is(err, format.ErrSecondPerson) { // no later card could be written either
			w.endEarly(err)
			w.stop()
		}
		return
	}
	for _, warning := range r.Warnings {
		line.Warnings = append(line.Warnings, warning.Code)
	}
	w.pending = append(w.pending, line)
	card.Number = number
	card.Slot = e.Slot
	card.Variables = format.Environment(r)
	w.queue.Add(card)
	w.attendant.read(number, len(r.Warnings) > 0)
	if w.isFull() {
		w.console.Say("warning: %d cards are waiting to be delivered: egk reads on only when the next one has been delivered",
			len(w.pending))
	}
}

// print decodes and formats a reading, and warns of what the printed record does not show.
func (w *run) print(number uint, reading source.Reading) (*record.Record, deliver.Card, error) {
	r, err := reading.Decode(w.job.Request, w.job.Now())
	if err != nil {
		return nil, deliver.Card{}, err
	}
	card, losses, err := w.job.Printer.Print(r)
	if err != nil {
		return nil, deliver.Card{}, err
	}
	w.job.Tracer.Warnings(r.Warnings.Messages())
	warn := w.attendant.warnAbout(number)
	if !w.job.Printer.ShowsWarnings() {
		warn(r.Warnings.Messages()...)
	}
	warn(losses...)
	return r, card, nil
}

func (w *run) traceResult(number uint, slot string, err error) {
	if w.job.Tracer != nil {
		w.job.Tracer.Result(slot, number, w.console.Situation.Outcome(err))
	}
}

func (w *run) fail(number uint, slot string, err error) {
	w.console.Report(lang.Errorf("%s: card %d: %w", slot, number, err))
	w.attendant.fail(number)
}

func (w *run) handleReport(r deliver.Report) {
	w.console.ReportDelivery(r, &w.shortfall)
	if r.Missed != nil {
		w.traceResult(r.Number, "", lang.Wrap(deliver.ErrUndelivered, "%w", r.Missed[0].Err))
	}
	if r.Done {
		w.log.add(withDelivery(w.pending[0], r.Missed)) // they are done in order
		w.pending = w.pending[1:]
	}
	switch {
	case errors.Is(r.Err, deliver.ErrGivenUp), console.IsClosedPipe(r.Err): // the last line names it
		w.attendant.failed = append(w.attendant.failed, r.Number)
	case r.Err != nil:
		w.fail(r.Number, r.Slot, r.Err)
	}
	// A service goes on after a sync that has failed, as it does after a write.
	goesOn := w.job.Request.Unattended && deliver.MayHaveArrived(r.Err)
	if errors.Is(r.Err, deliver.ErrOutput) && !goesOn && w.end == nil { // no later card could be written either
		w.endEarly(r.Err)
		w.hurry()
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

// conclude returns what decides the exit status.
func (w *run) conclude(interrupted bool) error {
	lost := w.console.ReportShortfall(w.shortfall)
	w.attendant.summary()
	switch {
	case console.IsClosedPipe(w.end) && !w.shortfall.BeyondPipe: // its reader has had enough, as "head" does
		return nil
	case lost != nil:
		return failure.Reported(lost)
	case interrupted:
		return nil
	case w.end != nil:
		return w.end
	case w.waitedOut && w.attendant.cards < max(w.job.Count, 1):
		return w.whyTooFew()
	case w.failure != nil:
		return failure.Reported(w.failure)
	default:
		return nil
	}
}

// whyTooFew returns the error of a --wait that has run out. It does not say that no card came where another
// program has kept it from egk.
func (w *run) whyTooFew() error {
	switch {
	case errors.Is(w.failure, apdu.ErrBusy):
		return failure.Reported(w.failure)
	case errors.Is(w.attendant.trouble, apdu.ErrBusy):
		return w.attendant.trouble
	default:
		return source.NoCardWithin(w.job.Request.Wait)
	}
}
