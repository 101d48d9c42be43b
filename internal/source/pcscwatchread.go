package source

// The read of one card that a watcher has found. It runs beside those of other slots.

import (
	"context"
	"slices"
	"time"

	"egk/internal/sys/worker"
)

func (w *watcher) readCard(ctx context.Context, name string, card *stay, memory *slotMemory) {
	w.reporter.emit(ctx, Event{Kind: Arrived, Slot: name})
	event := w.readUnlessTwin(ctx, card, memory)
	w.mu.Lock()
	card.outcome = &event
	w.mu.Unlock()
	told, past := judge(memory.past, event, card.history, brokeOff(event.Err))
	memory.past = past
	w.reporter.conclude(told)
}

// readUnlessTwin reads a card, unless it is one that another slot has shown.
func (w *watcher) readUnlessTwin(ctx context.Context, card *stay, memory *slotMemory) Event {
	twin := Event{Kind: Twin, Slot: card.reader.Name}
	beside := w.insertedBeside(ctx, card)
	likelyTwin := slices.ContainsFunc(beside, func(s stay) bool { return s.cameWith(card) })
	// Without a CAN it could only fail, and nobody is asked for that of a likely twin.
	couldOnlyFail := len(beside) > 0 && !w.reporter.request.contactless()
	if couldOnlyFail || (likelyTwin && w.reporter.request.AskCAN != nil) {
		return twin
	}

	session := memory.session(w.source, w.reporter.request, card.history)
	session.slot = &lendingSlot{readerSlot{w.source, card.reader}, w, card}
	event := w.reporter.read(ctx, card.reader.Name, session.readOn)
	memory.learn(session, event)

	others, _ := w.otherSide(card)
	readAlready := event.Err == nil && slices.ContainsFunc(others, func(s stay) bool { return s.gave(event.Reading) })
	if readAlready || (likelyTwin && event.Err != nil) {
		return twin
	}
	return event
}

// lendingSlot tells the watcher that the card which comes back is no new one.
type lendingSlot struct {
	readerSlot
	watcher *watcher
	card    *stay
}

func (s *lendingSlot) lend(ctx context.Context, ask func() error) error {
	s.watcher.mu.Lock()
	s.card.lent = true
	s.watcher.mu.Unlock()
	err := ask()
	back := time.Now().Add(s.source.options.Timeout)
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
