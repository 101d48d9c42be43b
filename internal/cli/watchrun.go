package cli

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"egk/internal/apdu"
	"egk/internal/deliver"
	"egk/internal/failure"
	"egk/internal/format"
	"egk/internal/lang"
	"egk/internal/record"
	"egk/internal/source"
	"egk/internal/sys/worker"
)

// watch is one run of egk watch. It takes the source's events and the queue's
// reports in one loop, so that neither waits for the other.
type watch struct {
	*console
	output
	log     *cardLog
	request source.Request
	limit   uint
	timeout time.Duration // for the last deliveries
	// hurried bounds the last deliveries even where the run has come to its own end.
	// Otherwise a slow command or pipe then gets all the time that it needs.
	hurried   bool
	attendant attendant
	queue     *deliver.Queue
	entered   <-chan worker.Result[[]byte] // nil without --until-enter
	// windUp lets the source finish the cards that it has found. stopReading does not.
	windUp, stopReading func()

	stopped   bool             // no further card is wanted
	reading   map[string]bool  // the slots whose card is being read
	idle      <-chan time.Time // the end of --wait
	waitedOut bool             // that end has come
	pending   []logLine        // the cards in the queue
	shortfall shortfall
	failure   error // of the last card that could not be read
	end       error // why the run has ended early
}

func (w *watch) run(ctx context.Context, src source.Source) error {
	ctx, interrupt := context.WithCancel(ctx)
	defer interrupt()
	onClosedPipe(w.Stdout, interrupt)
	reading, stopReading := context.WithCancel(ctx)
	defer stopReading()
	w.stopReading = stopReading
	events := make(chan source.Event)
	ended := make(chan error, 1)
	go func() {
		ended <- src.Watch(reading, w.request, events)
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

// timeForLog is short where Windows is about to end the process.
func timeForLog(ctx context.Context) time.Duration {
	if errors.Is(context.Cause(ctx), errClosing) {
		return logPatience / 10
	}
	return logPatience
}

// follow returns when the source has ended, and each of its cards has its outcome.
func (w *watch) follow(ctx context.Context, events <-chan source.Event) {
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
			if errors.Is(context.Cause(ctx), errClosing) {
				w.say("warning: egk has to end, as its console is closing or the user is logging off")
				w.queue.GiveUpAfter(closingTime)
			}
			w.hurry()
		case <-timeUp:
			w.waitedOut = true
			w.stopInOrder()
		case <-w.entered:
			w.entered = nil
			w.stopInOrder()
		case e, open := <-incoming:
			if open {
				w.handle(e)
				continue
			}
			events = nil
			w.stopped = true
			w.queue.Close()
			if w.hurried {
				w.queue.GiveUpAfter(w.timeout)
			}
		case report, open := <-w.queue.Reports():
			if !open {
				return
			}
			w.note(report)
		}
	}
}

func (w *watch) isFull() bool { return len(w.pending) > deliver.QueueSize }

func (w *watch) restartIdle() {
	if w.request.Wait > 0 {
		w.idle = time.After(w.request.Wait)
	}
}

// stillToDeliver leaves out a card whose delivery has just failed.
func (w *watch) stillToDeliver() (numbers []uint) {
	for _, card := range w.pending {
		if !slices.Contains(w.attendant.failed, card.Number) {
			numbers = append(numbers, card.Number)
		}
	}
	return numbers
}

func (w *watch) stopInOrder() {
	w.stopped = true
	w.windUp()
}

func (w *watch) stop() {
	w.stopped = true
	w.stopReading()
}

// hurry ends the reading, and gives the cards that are left their last time.
func (w *watch) hurry() {
	w.stop()
	w.queue.GiveUpAfter(w.timeout)
	if left := w.stillToDeliver(); left != nil {
		w.say("note: still to be delivered: %s; Ctrl-C ends egk without waiting for that", cardList(left))
	}
}

func (w *watch) handle(e source.Event) {
	delete(w.reading, e.Slot)
	switch {
	case w.limit > 0 && w.attendant.cards == w.limit: // any further card was not asked for
	case e.Kind == source.Arrived:
		w.reading[e.Slot] = true
	case e.Kind == source.CardRead:
		w.take(e)
		w.restartIdle()
	default:
		w.attendant.tell(e)
	}
}

// take prints a card's record and queues it, or tells why there is none.
func (w *watch) take(e source.Event) {
	number := w.attendant.next()
	if number == w.limit {
		w.stop()
	}
	if errors.Is(e.Err, context.Canceled) {
		e.Err = failure.ErrInterrupted
	}
	var (
		r    *record.Record
		card deliver.Card
		err  = e.Err
		line = logLine{Number: number, At: w.Now().Format(time.RFC3339), Reader: e.Slot, ICCSN: e.Reading.ICCSN}
	)
	if err == nil {
		r, card, err = w.printer.render(e.Reading, w.attendant.warnAbout(number))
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
		w.say("warning: %d cards are waiting to be delivered: egk reads on only when the next one has been delivered",
			len(w.pending))
	}
}

func (w *watch) fail(number uint, slot string, err error) {
	w.report(lang.Errorf("%s: card %d: %w", slot, number, err))
	w.attendant.fail(number)
}

func (w *watch) note(r deliver.Report) {
	w.tellOf(r, &w.shortfall)
	if r.Missed != nil {
		w.traceResult(r.Number, "", lang.Wrap(deliver.ErrUndelivered, "%w", r.Missed[0].Err))
	}
	if r.Done {
		w.log.add(withDelivery(w.pending[0], r.Missed)) // they are done in order
		w.pending = w.pending[1:]
	}
	switch {
	case errors.Is(r.Err, deliver.ErrGivenUp), isClosedPipe(r.Err): // the last line names it
		w.attendant.failed = append(w.attendant.failed, r.Number)
	case r.Err != nil:
		w.fail(r.Number, r.Slot, r.Err)
	}
	// A service goes on after a sync that has failed, as it does after a write.
	goesOn := w.request.Unattended && deliver.MayHaveArrived(r.Err)
	if errors.Is(r.Err, deliver.ErrOutput) && !goesOn && w.end == nil { // no later card could be written either
		w.endEarly(r.Err)
		w.hurry()
	}
}

// endEarly notes a failure that ends the run. The last deliveries may take a while,
// and until then people would go on inserting cards.
func (w *watch) endEarly(err error) {
	w.end = failure.Reported(err)
	if !w.stopped && !isClosedPipe(err) {
		w.say("warning: egk reads no further card")
	}
}

// conclude returns what decides the exit status.
func (w *watch) conclude(interrupted bool) error {
	lost := w.reportShortfall(w.shortfall)
	w.attendant.summary()
	switch {
	case isClosedPipe(w.end) && !w.shortfall.beyondPipe: // its reader has had enough, as "head" does
		return nil
	case lost != nil:
		return failure.Reported(lost)
	case interrupted:
		return nil
	case w.end != nil:
		return w.end
	case w.waitedOut && w.attendant.cards < max(w.limit, 1):
		return w.whyTooFew()
	case w.failure != nil:
		return failure.Reported(w.failure)
	default:
		return nil
	}
}

// whyTooFew does not say that no card came where another program has kept it from egk.
func (w *watch) whyTooFew() error {
	switch {
	case errors.Is(w.failure, apdu.ErrBusy):
		return failure.Reported(w.failure)
	case errors.Is(w.attendant.trouble, apdu.ErrBusy):
		return w.attendant.trouble
	default:
		return source.NoCardWithin(w.request.Wait)
	}
}
