package source

import (
	"context"
	"slices"
	"time"

	"egk/internal/apdu"
	"egk/internal/egk"
	"egk/internal/lang"
	"egk/internal/sys/worker"
)

// A dual-interface reader shows an inserted card in its contactless slot too.
// Nothing in PC/SC says which slots belong together, so watch goes by time.
const (
	// twinDelay is for the card to reach the contacts after it has entered the field.
	twinDelay = 700 * time.Millisecond
	// twinWindow is how far apart two slots may report the same card.
	twinWindow = 2 * time.Second
)

// isInsurance reports whether the card has turned out to be an insurance card.
func (s insertion) isInsurance() bool {
	return s.wasRead() && !lang.IsAny(s.outcome.Err, egk.ErrNotInsurance, apdu.ErrMute)
}

func (s insertion) wasRead() bool { return s.outcome != nil && s.outcome.Kind == CardRead }

func (s insertion) gave(r Reading) bool {
	return s.wasRead() && s.outcome.Err == nil && egk.MayBeSame(s.outcome.Reading.Image, r.Image)
}

func (w *pcscWatcher) cameTogether(a insertion, b *insertion) bool {
	return a.since.Sub(b.since).Abs() <= twinWindow+w.source.connector.lag()
}

// possibleTwins returns the cards that may be the same as this one: for a contactless card those that are
// inserted, and the other way round.
func (w *pcscWatcher) possibleTwins(card *insertion) (others []insertion, slots int) {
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
func (w *pcscWatcher) insertedBeside(ctx context.Context, card *insertion) []insertion {
	_, slots := w.possibleTwins(card)
	if !card.reader.Contactless() || slots == 1 {
		return nil
	}
	for wait := twinDelay + w.source.connector.lag(); worker.Pause(ctx, wait) == nil; wait = pollPause {
		others, _ := w.possibleTwins(card)
		isBeingRead := func(s insertion) bool { return s.outcome == nil && !s.isHeld && w.cameTogether(s, card) }
		if !slices.ContainsFunc(others, isBeingRead) {
			return slices.DeleteFunc(others, func(s insertion) bool { return !s.isInsurance() })
		}
	}
	return nil
}
