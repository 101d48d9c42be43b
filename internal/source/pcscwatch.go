package source

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"time"

	"egk/internal/pcsc"
)

// watchedSlot is what Watch remembers of a slot.
type watchedSlot struct {
	card *stay // nil if the slot is empty
	// stale is set from an outage until the slot is seen again. Its card may have
	// been swapped meanwhile, or not.
	stale bool
	// previous is closed when the slot's latest read has been reported.
	previous chan struct{}
}

type watcher struct {
	*readers
	request Request
	reporter
	reads sync.WaitGroup

	mu    sync.Mutex // guards the slots and their stays
	slots map[string]*watchedSlot
}

func (s *readers) Watch(ctx context.Context, request Request, events chan<- Event) error {
	w := &watcher{readers: s, request: request, reporter: reporter{events: events}, slots: map[string]*watchedSlot{}}
	defer w.reads.Wait()
	for {
		err := w.run(ctx)
		// Without a reader, a stopped service is normal on Windows.
		expected := runtime.GOOS == "windows" && errors.Is(err, pcsc.ErrNoService)
		if ctx.Err() != nil {
			return nil
		}
		if !w.started && !expected {
			return err
		}
		w.health(ctx, err)
		w.update(ctx, nil)
		_ = pause(ctx, reopenPause) // run notices the end of ctx
	}
}

// run follows the readers until the service fails.
func (w *watcher) run(ctx context.Context) error {
	monitor, err := w.Service.Monitor(ctx)
	if err != nil {
		return err
	}
	defer monitor.Close()
	for {
		all, err := monitor.Readers(ctx)
		if err != nil {
			return err
		}
		chosen, err := w.chosen(all)
		if errors.Is(err, ErrNoSuchReader) && !w.started {
			return err // likelier a slip than a reader yet to come
		}
		w.health(ctx, err)
		w.update(ctx, chosen)
		if err := monitor.Wait(ctx, all, relistTime); err != nil {
			return err
		}
	}
}

func (w *watcher) update(ctx context.Context, now []pcsc.Reader) {
	w.mu.Lock()
	defer w.mu.Unlock()
	listed := map[string]bool{}
	for _, r := range now {
		listed[r.Name] = true
		slot := w.slots[r.Name]
		if slot == nil {
			slot = &watchedSlot{}
			w.slots[r.Name] = slot
		}
		switch occupied := w.occupied(r); {
		case slot.card != nil && slot.card.lent:
			slot.card.lifted = !occupied || r.Mute
			if !slot.card.lifted {
				slot.card.reader = r
			}
		case occupied && (slot.card == nil || slot.stale || !r.StillHolds(slot.card.reader)):
			card, beforeOutage := &stay{reader: r, since: time.Now()}, slot.card
			if !slot.stale {
				beforeOutage = nil
			}
			slot.card = card
			w.inTurn(slot, func() { w.readCard(ctx, card, beforeOutage) })
		case !occupied && slot.card != nil:
			slot.card = nil
			w.inTurn(slot, func() { w.emit(ctx, Event{Kind: Removed, Slot: r.Name}) })
		}
	}
	for name, slot := range w.slots {
		slot.stale = !listed[name]
		if slot.stale && slot.card == nil {
			delete(w.slots, name)
		}
	}
}

// inTurn runs the jobs of one slot in order, and those of different slots side by side.
func (w *watcher) inTurn(slot *watchedSlot, job func()) {
	previous, done := slot.previous, make(chan struct{})
	slot.previous = done
	w.reads.Go(func() {
		defer close(done)
		if previous != nil {
			<-previous
		}
		job()
	})
}

func (w *watcher) readCard(ctx context.Context, card, beforeOutage *stay) {
	event := w.readUnlessTwin(ctx, card)
	w.mu.Lock()
	card.outcome = &event
	var earlier *Event
	if beforeOutage != nil {
		earlier = beforeOutage.outcome
	}
	w.mu.Unlock()
	w.card(ctx, event, earlier)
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
	for back := time.Now().Add(s.Timeout); !s.takeBack(err != nil); {
		err = pause(ctx, pollPause)
		if time.Now().After(back) {
			err = notBack(s.Timeout)
		}
	}
	return err
}

// takeBack ends the loan if the card is there, or if it is not to be waited for.
func (s *lendingSlot) takeBack(anyway bool) bool {
	s.watcher.mu.Lock()
	defer s.watcher.mu.Unlock()
	s.card.lent, s.reader = s.card.lifted && !anyway, s.card.reader
	return !s.card.lent
}
