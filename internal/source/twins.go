package source

import (
	"context"
	"slices"
	"time"

	"egk/internal/apdu"
	"egk/internal/egk"
	"egk/internal/pcsc"
)

// A dual-interface reader shows an inserted card in its contactless slot too.
// Nothing in PC/SC says which slots belong together, so watch goes by time.
const (
	// twinDelay is for the card to reach the contacts after it has entered the field.
	twinDelay = 700 * time.Millisecond
	// twinWindow is how far apart two slots may report the same card.
	twinWindow = 2 * time.Second
)

// stay is the time that a card spends in a slot.
type stay struct {
	reader  pcsc.Reader
	since   time.Time
	history history
	outcome *Event // nil until it has been read
	// lent is set while its CAN is typed. The card may then go and come back.
	lent, lifted bool
}

// isInsurance reports whether it has turned out to be an insurance card.
func (s stay) isInsurance() bool {
	return s.outcome != nil && s.outcome.Kind == CardRead && !isAny(s.outcome.Err, egk.ErrNotInsurance, apdu.ErrMute)
}

func (s stay) gave(r Reading) bool {
	return s.outcome != nil && s.outcome.Kind == CardRead && s.outcome.Err == nil && egk.MayBeSame(s.outcome.Reading.Image, r.Image)
}

func (s stay) cameWith(other *stay) bool { return s.since.Sub(other.since).Abs() <= twinWindow }

// otherSide returns the cards that may be the same as this one: for a contactless
// card those that are inserted, and the other way round.
func (w *watcher) otherSide(card *stay) (others []stay, slots int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, slot := range w.slots {
		if !slot.missing {
			slots++
		}
		if slot.card != nil && slot.card.reader.Contactless() != card.reader.Contactless() {
			others = append(others, *slot.card)
		}
	}
	return others, slots
}

// insertedBeside returns the insurance cards that are inserted beside a contactless one,
// once those that may be the same have been read.
func (w *watcher) insertedBeside(ctx context.Context, card *stay) []stay {
	if _, slots := w.otherSide(card); !card.reader.Contactless() || slots == 1 {
		return nil
	}
	for wait := twinDelay; pause(ctx, wait) == nil; wait = pollPause {
		others, _ := w.otherSide(card)
		pending := slices.ContainsFunc(others, func(s stay) bool { return s.outcome == nil && s.cameWith(card) })
		if !pending || time.Since(card.since) > w.Timeout {
			return slices.DeleteFunc(others, func(s stay) bool { return !s.isInsurance() })
		}
	}
	return nil
}

// readUnlessTwin reads a card, unless it is one that another slot has shown.
func (w *watcher) readUnlessTwin(ctx context.Context, card *stay, memory *slotMemory) Event {
	twin := Event{Kind: Twin, Slot: card.reader.Name}
	beside := w.insertedBeside(ctx, card)
	likely := slices.ContainsFunc(beside, func(s stay) bool { return s.cameWith(card) })
	// Without a CAN it could only fail, and nobody is asked for that of a likely twin.
	couldOnlyFail := len(beside) > 0 && !w.request.contactless()
	if couldOnlyFail || likely && w.request.AskCAN != nil {
		return twin
	}
	session := memory.session(w.readers, w.request, card.history)
	session.slot = &lendingSlot{readerSlot{w.readers, card.reader}, w, card}
	event := w.read(ctx, card.reader.Name, session.read)
	memory.learn(session, event)
	others, _ := w.otherSide(card)
	readAlready := event.Err == nil && slices.ContainsFunc(others, func(s stay) bool { return s.gave(event.Reading) })
	if readAlready || likely && event.Err != nil {
		return twin
	}
	return event
}
