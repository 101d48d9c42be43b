package source

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"sync"
	"time"

	"egk/internal/pcsc"
)

// watchedSlot is what Watch knows of a slot.
type watchedSlot struct {
	card *stay // nil if the slot is empty
	// missing is set from an outage until the slot is listed again.
	missing bool
	// A card that is found before settled has this history.
	history history
	settled time.Time
	turns   turns
	memory  slotMemory // belongs to the read whose turn it is
}

type watcher struct {
	*readers
	request Request
	reporter
	reads   sync.WaitGroup
	standby standby
	looked  bool

	mu    sync.Mutex // guards the slots and their stays
	slots map[string]*watchedSlot
}

func (s *readers) Watch(ctx context.Context, request Request, events chan<- Event) error {
	w := &watcher{readers: s, request: request, reporter: reporter{events: events}, slots: map[string]*watchedSlot{}}
	defer w.reads.Wait()
	for {
		err := w.run(ctx)
		if ctx.Err() != nil {
			return nil
		}
		if !w.started && !w.mayStartWithout(err) {
			return err
		}
		w.health(ctx, err)
		w.update(ctx, nil)
		_ = pause(ctx, reopenPause) // run notices the end of ctx
	}
}

// mayStartWithout reports whether what is lacking at the start is worth waiting for.
func (w *watcher) mayStartWithout(lack error) bool {
	if w.request.Unattended {
		return !errors.Is(lack, pcsc.ErrNoLibrary)
	}
	// Windows stops the service along with the last reader.
	return errors.Is(lack, pcsc.ErrNoReader) || runtime.GOOS == "windows" && errors.Is(lack, pcsc.ErrNoService)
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
		if err != nil && !w.started && !w.mayStartWithout(err) {
			return err // a --reader that matches none is likelier a slip than one yet to come
		}
		w.health(ctx, err)
		w.update(ctx, chosen)
		if err := monitor.Wait(ctx, all, relistTime); err != nil {
			return err
		}
	}
}

// maxRemembered bounds the slots that are gone, for a driver that makes up names.
const maxRemembered = 256

func (w *watcher) update(ctx context.Context, now []pcsc.Reader) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.standby.look()
	for _, r := range now {
		w.updateSlot(ctx, w.slotOf(r.Name), r)
	}
	for name, slot := range w.slots {
		slot.missing = !slices.ContainsFunc(now, func(r pcsc.Reader) bool { return r.Name == name })
		if slot.missing && len(w.slots) > maxRemembered {
			delete(w.slots, name)
		}
	}
	w.looked = true
}

// slotOf returns a slot that is listed, and notes if it has only just come.
func (w *watcher) slotOf(name string) *watchedSlot {
	slot, known := w.slots[name]
	switch {
	case !known:
		slot = &watchedSlot{}
		w.slots[name] = slot
		if w.request.Unattended {
			slot.history = wasThere
		}
		if w.looked { // otherwise the reader has been there for a while
			slot.settled = time.Now().Add(settleTime)
		}
	case slot.missing:
		slot.history, slot.settled = mayHaveRested, time.Now().Add(settleTime)
	case time.Now().After(slot.settled):
		slot.history = inserted
	}
	return slot
}

func (w *watcher) updateSlot(ctx context.Context, slot *watchedSlot, r pcsc.Reader) {
	occupied := w.occupied(r)
	stayed := slot.card != nil && !slot.missing && r.StillHolds(slot.card.reader)
	switch {
	case slot.card != nil && slot.card.lent:
		slot.card.lifted = !occupied || r.Mute
		if !slot.card.lifted {
			slot.card.reader = r
		}
	case occupied && !stayed:
		card := &stay{reader: r, since: time.Now(), history: slot.history}
		if card.history == inserted && w.standby.recent() {
			card.history = mayHaveRested
		}
		slot.card, slot.history = card, inserted
		slot.turns.add(&w.reads, func() { w.readCard(ctx, r.Name, card, &slot.memory) })
	case !occupied && slot.card != nil:
		slot.card = nil
		rested := slot.history == mayHaveRested || w.standby.recent()
		slot.turns.add(&w.reads, func() {
			if !rested {
				slot.memory.forget()
			}
			w.emit(ctx, Event{Kind: Removed, Slot: r.Name})
		})
	}
}

func (w *watcher) readCard(ctx context.Context, name string, card *stay, memory *slotMemory) {
	w.emit(ctx, Event{Kind: Arrived, Slot: name})
	event := w.readUnlessTwin(ctx, card, memory)
	w.mu.Lock()
	card.outcome = &event
	w.mu.Unlock()
	w.conclude(memory.judge(event, card.history))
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
