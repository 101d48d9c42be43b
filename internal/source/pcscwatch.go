package source

import (
	"context"
	"errors"
	"runtime"
	"sync"

	"egk/internal/pcsc"
)

// watchedSlot is what Watch remembers of a slot.
type watchedSlot struct {
	occupied bool
	reader   pcsc.Reader // as it was when its latest read began
	// stale is set from an outage until the slot is seen again. Its card may have
	// been swapped meanwhile, or not.
	stale bool
	// previous is closed when the slot's latest read has been reported.
	previous chan struct{}
	last     *Event // touched by the reads, one after the other
}

type watcher struct {
	*readers
	request Request
	reporter
	slots map[string]*watchedSlot
	reads sync.WaitGroup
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
	monitor, err := w.service.Monitor(ctx)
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
	listed := map[string]bool{}
	for _, r := range now {
		slot := w.slots[r.Name]
		listed[r.Name] = true
		if slot == nil {
			slot = &watchedSlot{}
			w.slots[r.Name] = slot
		}
		switch {
		case r.Present && (!slot.occupied || slot.stale || !r.StillHolds(slot.reader)):
			slot.reader = r
			resumed := slot.occupied && slot.stale
			w.inTurn(slot, func() { w.read(ctx, r, slot, resumed) })
		case !r.Present && slot.occupied:
			w.inTurn(slot, func() { w.emit(ctx, Event{Kind: Removed, Slot: r.Name}) })
		}
		slot.occupied, slot.stale = r.Present, false
	}
	for name, slot := range w.slots {
		slot.stale = !listed[name]
		if slot.stale && !slot.occupied {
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

func (w *watcher) read(ctx context.Context, r pcsc.Reader, slot *watchedSlot, resumed bool) {
	var reading Reading
	err := retry(ctx, w.request, func(request Request) (*Connection, error) { return w.open(ctx, r, request, w.options.Timeout) }, reading.take(w.request))
	if !resumed {
		slot.last = nil
	}
	event := cardEvent(r.Name, reading, err)
	w.card(ctx, event, slot.last)
	slot.last = &event
}
