package source

// The read of one card that a watcher has found. It runs beside those of other slots.

import (
	"context"
	"errors"
	"slices"
	"time"

	"egk/internal/apdu"
	"egk/internal/sys/worker"
)

func (w *pcscWatcher) readCard(ctx context.Context, name string, card *insertion, memory *slotMemory) {
	w.reporter.Send(ctx, Event{Kind: Arrived, Slot: name})
	event := w.readUnlessTwin(ctx, card, memory)
	w.mu.Lock()
	card.outcome = &event
	w.mu.Unlock()
	w.reporter.SendResult(memory.previous.Judge(event, card.arrival, brokeOff(event.Err)))
}

// readUnlessTwin reads a card, unless it is one that another slot has shown.
func (w *pcscWatcher) readUnlessTwin(ctx context.Context, card *insertion, memory *slotMemory) Event {
	twin := Event{Kind: Twin, Slot: card.reader.Name}
	beside := w.insertedBeside(ctx, card)
	likelyTwin := slices.ContainsFunc(beside, func(s insertion) bool { return w.cameTogether(s, card) })
	// Without a CAN it could only fail, and nobody is asked for that of a likely twin.
	couldOnlyFail := len(beside) > 0 && !w.reporter.request.contactless()
	if couldOnlyFail || (likelyTwin && w.reporter.request.AskCAN != nil) {
		return twin
	}

	session := memory.session(w.source, w.reporter.request, card.arrival)
	session.slot = &lendingSlot{pcscSlot{w.source, card.reader}, w, card}
	event := w.reporter.readWhileHeld(ctx, card.reader.Name, func(ctx context.Context) (Reading, error) {
		reading, err := session.readForWatch(ctx)
		w.mu.Lock()
		defer w.mu.Unlock()
		card.isHeld = errors.Is(err, apdu.ErrBusy)
		return reading, err
	})
	memory.learn(session, event)

	others, _ := w.possibleTwins(card)
	readAlready := event.Err == nil && slices.ContainsFunc(others, func(s insertion) bool { return s.gave(event.Reading) })
	if readAlready || (likelyTwin && event.Err != nil) {
		return twin
	}
	return event
}

// lendingSlot is a pcscSlot that tells the watcher when its card is lent, so that the card which comes back
// is no new one.
type lendingSlot struct {
	pcscSlot
	watcher *pcscWatcher
	card    *insertion
}

func (s *lendingSlot) lend(ctx context.Context, ask func() error) error {
	s.watcher.mu.Lock()
	s.card.lent = true
	s.watcher.mu.Unlock()
	err := ask()
	back := time.Now().Add(s.source.options.Timeout + s.source.connector.lag())
	for !s.takeBack(err != nil) {
		err = worker.Pause(ctx, pollPause)
		if time.Now().After(back) {
			err = notBack(s.source.options.Timeout)
		}
	}
	return err
}

// takeBack ends the loan if the card is there, or if it is not to be waited for.
func (s *lendingSlot) takeBack(anyway bool) (ended bool) {
	s.watcher.mu.Lock()
	defer s.watcher.mu.Unlock()
	ended = !s.card.lifted || anyway
	s.card.lent = !ended
	s.reader = s.card.reader
	return ended
}
