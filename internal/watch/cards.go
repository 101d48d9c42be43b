package watch

// The way of one card through a run: from the source's event, through the ledger, to the queue's reports.

import (
	"errors"
	"time"

	"egk/internal/console"
	"egk/internal/deliver"
	"egk/internal/failure"
	"egk/internal/format"
	"egk/internal/lang"
	"egk/internal/ledger"
	"egk/internal/source"
	"egk/internal/sys/worker"
	"egk/internal/trace"
)

const takesAllDesks lang.Phrase = "egk takes the cards of every terminal"

func (w *run) handleEvent(e source.Event) {
	delete(w.reading, e.Slot)
	if e.Kind == source.StillInDoubt {
		w.doubts = append(w.doubts, lang.Textf("%s: %v", e.Slot, e.Err))
	}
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
	w.ledger.Add(e)
	if w.hasItsCount() {
		w.stop()
	}
	if err := e.Err(); err != nil {
		w.handleUnread(e, err)
		return
	}
	if !w.waitedOut { // --wait starts anew with this card
		w.failedWaiting = false
	}
	w.job.Tracer.Warnings(e.Number, e.Reasons(ledger.Warning, ledger.Loss).Texts()...)
	w.traceResult(e, e.Slot)
	w.screen.showReasons(e)
	card.Number = e.Number
	w.queue.Add(card)
	w.screen.showOutcome(e)
	if w.isFull() {
		w.console.Say("warning: %d cards are waiting to be delivered: egk reads on only when the next one has been delivered",
			w.ledger.Pending())
	}
}

func (w *run) handleUnread(e *ledger.Entry, err error) {
	w.lastFailure = err
	if !e.Uncounted {
		w.lastCountedFailure = err
	}
	w.failedWaiting = w.waitedOut || (w.trouble != nil && time.Now().After(w.idleEnd))
	w.traceResult(e, e.Slot)
	w.screen.showError(e, err)
	w.screen.showOutcome(e)
	w.log.add(e)
	if errors.Is(err, format.ErrSecondPerson) { // no later card could be written either
		w.endEarly(err)
		w.stop()
	}
}

// entryOf decodes and prints what a read has given.
func (w *run) entryOf(event source.Event) (*ledger.Entry, deliver.Card) {
	reading := event.Reading
	e := &ledger.Entry{At: w.job.Now(), Slot: event.Slot, ICCSN: reading.ICCSN, Uncounted: event.Uncounted}
	e.SetHolder(reading.Holder)
	var card deliver.Card
	err := event.Err
	if err == nil {
		card, err = w.print(e, reading)
	}
	switch {
	case worker.IsBareCancel(err):
		e.Fail(failure.ErrInterrupted)
	case err != nil:
		e.Fail(err)
	}
	return e, card
}

// print returns a card's record for the destinations, and notes in its entry what that holds.
func (w *run) print(e *ledger.Entry, reading source.Reading) (deliver.Card, error) {
	r, err := reading.Decode(w.job.Request, e.At)
	if err != nil {
		return deliver.Card{}, err
	}
	e.SetHolder(format.FullName(r))
	card, losses, err := w.job.Printer.Print(r)
	if err != nil {
		return deliver.Card{}, err
	}
	e.SetRecord(r)
	e.Note(ledger.Loss, losses...)
	e.LacksExpiry = reading.LacksExpiry(w.job.Request)
	w.job.Tracer.Omit(reading.Omissions(w.job.Request)...)
	card.Variables = format.Environment(r)
	return card, nil
}

// traceResult gives the trace a card's outcome: when it has been read, and again if it has not been delivered.
func (w *run) traceResult(e *ledger.Entry, slot string) {
	if w.job.Tracer != nil {
		w.job.Tracer.Result(slot, e.Number, w.console.Situation.Outcome(e.Err()))
	}
}

func (w *run) handleReport(r deliver.Report) {
	isNews := w.shortfall.Take(w.console, r)
	e, withdrawn := w.ledger.Update(r)
	if r.Done {
		w.screen.showWithdrawn(e, withdrawn)
		// Only now is it certain what the card repeats.
		w.job.Tracer.Warnings(e.Number, e.Reasons(ledger.Double, ledger.SamePerson).Texts()...)
		if e.Outcome() == ledger.Failed {
			w.traceResult(e, "")
		}
		w.log.add(e)
		return
	}
	if r.Err == nil {
		return
	}
	if isNews && !console.IsClosedPipe(r.Err) {
		w.screen.showError(e, r.Err)
	}
	if e.Misses() == 1 { // a further miss changes nothing of the outcome
		w.screen.showOutcome(e)
	}
	// A service goes on after a sync that has failed, as it does after a write.
	goesOn := w.job.Request.Unattended && deliver.MayHaveArrived(r.Err)
	if errors.Is(r.Err, deliver.ErrOutput) && !goesOn && w.end == nil { // no later card could be written either
		w.endEarly(r.Err)
		w.hurry()
	}
}
