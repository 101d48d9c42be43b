package source

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"sync"
	"time"

	"egk/internal/pcsc"
	"egk/internal/sys/worker"
)

// watchedSlot is what Watch knows of a slot.
type watchedSlot struct {
	card *insertion // nil if the slot is empty
	// missing is set from an outage until the slot is listed again.
	missing bool
	// arrival says whether a card that is found before the time settled may have been there already.
	arrival Arrival
	settled time.Time
	turns   worker.Turns
	// memory is what the slot's earlier cards have taught. Only the read whose turn it is may touch it.
	memory slotMemory
}

// insertion is the time that a card spends in a slot.
type insertion struct {
	reader  pcsc.Reader
	since   time.Time
	arrival Arrival
	// outcome is what the card's read has given. It is nil until then.
	outcome *Event
	// isHeld is set once a read has found that another program holds the card.
	isHeld bool
	// lent is set while the card's CAN is typed, when it may go and come back. lifted is set while it is gone.
	lent, lifted bool
}

// pcscWatcher follows the slots of PC/SC, and starts a read for each card that comes.
type pcscWatcher struct {
	source    *pcscSource
	reporter  *Reporter
	reads     sync.WaitGroup
	standby   *standby
	hasPolled bool

	mu    sync.Mutex // guards the slots and their insertions
	slots map[string]*watchedSlot
}

func (s *pcscSource) Watch(ctx context.Context, request Request, events chan<- Event) error {
	w := &pcscWatcher{source: s, reporter: NewReporter(request, events), slots: map[string]*watchedSlot{}}
	defer w.reads.Wait()
	waiting, cancel := request.untilFinish(ctx)
	defer cancel()
	w.standby = watchForStandby(waiting, s.options.Devices)
	for pause := time.Duration(0); ; {
		err := w.run(ctx, waiting)
		switch {
		case ctx.Err() != nil:
			return nil
		case !w.reporter.started && !w.mayStartWithout(err):
			return err
		case waiting.Err() != nil:
			return nil
		}
		w.reporter.SetTrouble(ctx, err)
		w.update(ctx, nil)
		pause = nextPause(pause, err)
		_ = worker.Pause(waiting, pause) // the next round notices the end
	}
}

// longestRefusalPause is how long it may take until a new polkit rule is noticed.
const longestRefusalPause = time.Minute

// nextPause returns the time until the next try to reach the service. It grows while the service refuses, as
// that logs each refusal, and only an administrator ends that.
func nextPause(last time.Duration, failure error) time.Duration {
	if !errors.Is(failure, pcsc.ErrForbidden) {
		return reopenPause
	}
	return min(max(2*last, reopenPause), longestRefusalPause)
}

// mayStartWithout reports whether what is lacking at the start is worth waiting for.
func (w *pcscWatcher) mayStartWithout(lack error) bool {
	if w.reporter.request.Unattended {
		return !errors.Is(lack, pcsc.ErrNoLibrary)
	}
	// Windows stops the service along with the last reader.
	return errors.Is(lack, pcsc.ErrNoReader) || (runtime.GOOS == "windows" && errors.Is(lack, pcsc.ErrNoService))
}

// run follows the readers until the service fails, or waiting ends.
func (w *pcscWatcher) run(ctx, waiting context.Context) error {
	monitor, err := w.source.options.Devices.Service.Monitor(ctx)
	if err != nil {
		return err
	}
	defer monitor.Close()
	for {
		asked := time.Now()
		all, err := monitor.Readers(ctx)
		if err != nil {
			return err
		}
		w.source.connector.noteCalls(2, time.Since(asked))
		chosen, err := w.source.chosen(all)
		if err != nil && !w.reporter.started && !w.mayStartWithout(err) {
			return err // a --reader that matches none is likelier a slip than one yet to come
		}
		w.reporter.SetTrouble(ctx, err)
		w.update(ctx, chosen)
		if err := monitor.Wait(waiting, all, relistTime); err != nil {
			return err
		}
	}
}

// maxRemembered bounds the slots that are gone, for a driver that makes up names.
const maxRemembered = 256

func (w *pcscWatcher) update(ctx context.Context, now []pcsc.Reader) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, r := range now {
		w.updateSlot(ctx, w.slotOf(r.Name), r)
	}
	for name, slot := range w.slots {
		slot.missing = !slices.ContainsFunc(now, func(r pcsc.Reader) bool { return r.Name == name })
		if slot.missing && len(w.slots) > maxRemembered {
			delete(w.slots, name)
		}
	}
	w.hasPolled = true
}

// slotOf returns a slot that is listed, and notes if it has only just come.
func (w *pcscWatcher) slotOf(name string) *watchedSlot {
	slot, known := w.slots[name]
	switch {
	case !known:
		slot = &watchedSlot{}
		w.slots[name] = slot
		if w.reporter.request.Unattended {
			slot.arrival = WasThere
		}
		if w.hasPolled { // otherwise the reader has been there for a while
			slot.settled = time.Now().Add(settleTime)
		}
	case slot.missing:
		slot.arrival = MayHaveRested
		slot.settled = time.Now().Add(settleTime + w.source.connector.lag())
	case time.Now().After(slot.settled):
		slot.arrival = Inserted
	}
	return slot
}

func (w *pcscWatcher) updateSlot(ctx context.Context, slot *watchedSlot, r pcsc.Reader) {
	occupied := w.source.occupied(r)
	stayed := slot.card != nil && !slot.missing && r.StillHolds(slot.card.reader)
	switch {
	case slot.card != nil && slot.card.lent:
		slot.card.lifted = !occupied || r.Mute
		if !slot.card.lifted {
			slot.card.reader = r
		}
	case occupied && !stayed:
		card := &insertion{reader: r, since: time.Now(), arrival: slot.arrival}
		if card.arrival == Inserted && w.standby.recent(w.source.connector.lag()) {
			card.arrival = MayHaveRested
		}
		slot.card = card
		slot.arrival = Inserted
		slot.turns.Add(&w.reads, func() { w.readCard(ctx, r.Name, card, &slot.memory) })
	case !occupied && slot.card != nil:
		slot.card = nil
		rested := slot.arrival == MayHaveRested || w.standby.recent(w.source.connector.lag())
		slot.turns.Add(&w.reads, func() {
			if !rested {
				slot.memory.forget()
			}
			w.reporter.Send(ctx, Event{Kind: Removed, Slot: r.Name})
		})
	}
}
