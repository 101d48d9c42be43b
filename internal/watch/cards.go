package watch

// The way of one card through a run: from the source's event, through the ledger, to the queue's reports.

import (
	"errors"
	"fmt"

	"egk/internal/console"
	"egk/internal/deliver"
	"egk/internal/failure"
	"egk/internal/format"
	"egk/internal/lang"
	"egk/internal/source"
	"egk/internal/sys/worker"
	"egk/internal/trace"
)

const takesAllDesks lang.Phrase = "egk takes the cards of every terminal"

func (w *run) handleEvent(e source.Event) {
	delete(w.reading, e.Slot)
	if w.hasItsCount() { // any further card was not asked for
		return
	}
	switch e.Kind {
	case source.Arrived:
		w.reading[e.Slot] = true
	case source.CardRead:
		w.handleCard(e)
		w.restartIdle()
	case source.Ready:
		w.job.Tracer.Remark("", trace.Ready, lang.Literal("egk can read cards").Text())
		if w.trouble != nil {
			w.console.Say("note: egk can read cards again")
		}
		w.trouble = nil
	case source.Trouble:
		w.trouble = e.Err
		w.job.Tracer.Advise(trace.Waiting, lang.ErrorText(e.Err), w.console.Situation.Hint(e.Err))
	case source.Resting:
		w.job.Tracer.Omit("a card that was passed over, as it was there before; take it out and insert it again")
	case source.Unrecognised:
		w.job.Tracer.Advise(trace.Warning, lang.Textf("%s: %v", e.Slot, e.Err), w.console.Situation.Hint(e.Err))
	case source.AllDesks:
		w.job.Tracer.Advise(trace.Warning, takesAllDesks.Text(), w.console.Situation.ChooseDesk())
	case source.Notice:
		w.job.Request.Notify(e.Notice)
	}
	w.screen.showEvent(e)
}

// handleCard enters a card in the ledger. It queues its record, or tells why there is none.
func (w *run) handleCard(event source.Event) {
	e, card := w.entryOf(event)
	w.ledger.add(e)
	if w.hasItsCount() {
		w.stop()
	}
	if e.readErr != nil {
		w.failedWaiting = w.waitedOut
		w.traceResult(e, e.slot)
		w.screen.showError(e, e.readErr)
		w.screen.showOutcome(e)
		w.log.add(e)
		if errors.Is(e.readErr, format.ErrSecondPerson) { // no later card could be written either
			w.endEarly(e.readErr)
			w.stop()
		}
		return
	}
	w.job.Tracer.Warnings(e.number, e.reasons()...)
	w.traceResult(e, e.slot)
	if !w.job.Printer.ShowsWarnings() {
		w.screen.warn(e, e.warnings.Messages()...)
	}
	w.screen.warn(e, e.losses...)
	card.Number = e.number
	w.queue.Add(card)
	w.screen.showOutcome(e)
	if w.isFull() {
		w.console.Say("warning: %d cards are waiting to be delivered: egk reads on only when the next one has been delivered",
			len(w.ledger.pending))
	}
}

// entryOf decodes and prints what a read has given.
func (w *run) entryOf(event source.Event) (e *entry, card deliver.Card) {
	reading := event.Reading
	e = &entry{
		at: w.job.Now(), slot: event.Slot, iccsn: reading.ICCSN, holder: shortName(reading.Holder),
		uncounted: event.Uncounted, readErr: event.Err,
	}
	if worker.IsBareCancel(e.readErr) {
		e.readErr = failure.ErrInterrupted
	}
	if e.readErr != nil {
		return e, deliver.Card{}
	}
	var losses []lang.Text
	r, err := reading.Decode(w.job.Request, e.at)
	if err == nil {
		e.holder = shortName(format.FullName(r))
		card, losses, err = w.job.Printer.Print(r)
	}
	if err != nil {
		e.readErr = err
		return e, deliver.Card{}
	}
	e.id = idOf(e.iccsn, r)
	e.warnings = r.Warnings
	e.losses = losses
	e.lacksExpiry = reading.LacksExpiry(w.job.Request)
	w.job.Tracer.Omit(reading.Omissions(w.job.Request)...)
	card.Variables = format.Environment(r)
	return e, card
}

// shortName bounds a name, as the ledger may keep it. No real one is that long.
func shortName(name string) string { return fmt.Sprintf("%.150s", name) }

// traceResult gives the trace a card's outcome: when it has been read, and again if it has not been delivered.
func (w *run) traceResult(e *entry, slot string) {
	if w.job.Tracer != nil {
		w.job.Tracer.Result(slot, e.number, w.console.Situation.Outcome(e.err()))
	}
}

func (w *run) handleReport(r deliver.Report) {
	w.console.ReportDelivery(r)
	e := w.ledger.update(r)
	if r.Done {
		if e.outcome() == failed {
			w.traceResult(e, "")
		}
		w.log.add(e)
		return
	}
	if r.Err == nil {
		return
	}
	if w.isNews(r) {
		w.explained[r.Destination] = true
		w.screen.showError(e, r.Err)
	}
	if len(e.misses) == 1 { // a further miss changes nothing of the outcome
		w.screen.showOutcome(e)
	}
	// A service goes on after a sync that has failed, as it does after a write.
	goesOn := w.job.Request.Unattended && deliver.MayHaveArrived(r.Err)
	if errors.Is(r.Err, deliver.ErrOutput) && !goesOn && w.end == nil { // no later card could be written either
		w.endEarly(r.Err)
		w.hurry()
	}
}

// isNews reports whether a failed delivery needs a message of its own. At the end of the run, the last words
// name the cards, so only the first that a destination has kept waiting has to say why.
func (w *run) isNews(r deliver.Report) bool {
	if errors.Is(r.Err, deliver.ErrGivenUp) {
		return deliver.HasCause(r.Err) && !w.explained[r.Destination]
	}
	return !console.IsClosedPipe(r.Err)
}
