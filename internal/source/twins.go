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

// sighting is a card's stay in a slot.
type sighting struct {
	reader  pcsc.Reader
	since   time.Time
	outcome *Event // nil until it has been read
}

// patient reports whether it has turned out to be an insurance card.
func (s sighting) patient() bool {
	return s.outcome != nil && s.outcome.Kind == CardRead && !isAny(s.outcome.Err, egk.ErrNotInsurance, apdu.ErrMute)
}

func (s sighting) cameWith(other *sighting) bool { return s.since.Sub(other.since).Abs() <= twinWindow }

// otherSide returns the cards that may be the same as this one: for a contactless
// card those that are inserted, and the other way round.
func (w *watcher) otherSide(card *sighting) (others []sighting, slots int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, slot := range w.slots {
		if slot.card != nil && slot.card.reader.Contactless() != card.reader.Contactless() {
			others = append(others, *slot.card)
		}
	}
	return others, len(w.slots)
}

// inserted returns the insurance cards that are inserted beside a contactless one,
// once those that may be the same have been read.
func (w *watcher) inserted(ctx context.Context, card *sighting) []sighting {
	if _, slots := w.otherSide(card); !card.reader.Contactless() || slots == 1 {
		return nil
	}
	for wait := twinDelay; pause(ctx, wait) == nil; wait = pollPause {
		others, _ := w.otherSide(card)
		pending := slices.ContainsFunc(others, func(s sighting) bool { return s.outcome == nil && s.cameWith(card) })
		if !pending || time.Since(card.since) > w.Timeout {
			return slices.DeleteFunc(others, func(s sighting) bool { return !s.patient() })
		}
	}
	return nil
}

// readUnlessTwin reads a card, unless it is one that another slot has shown.
func (w *watcher) readUnlessTwin(ctx context.Context, card *sighting) Event {
	twin := Event{Kind: Twin, Slot: card.reader.Name}
	inserted := w.inserted(ctx, card)
	likely := slices.ContainsFunc(inserted, func(s sighting) bool { return s.cameWith(card) })
	// Without a CAN it could only fail, and nobody is asked for that of a likely twin.
	if len(inserted) > 0 && !w.request.contactless() || likely && w.request.AskCAN != nil {
		return twin
	}
	event := w.read(ctx, w.Options, card.reader.Name, w.request, func(ctx context.Context, request Request) (*Connection, error) {
		return w.open(ctx, card.reader, request, w.Timeout)
	})
	others, _ := w.otherSide(card)
	if likely && event.Err != nil || event.Err == nil && slices.ContainsFunc(others, func(s sighting) bool { return event.repeats(s.outcome) }) {
		return twin
	}
	return event
}
