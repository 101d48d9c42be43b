package source

import (
	"context"
	"errors"
	"time"

	"egk/internal/apdu"
	"egk/internal/ctapi"
	"egk/internal/lang"
	"egk/internal/sys/worker"
)

// ErrMobile reports a terminal that has nothing to watch.
var ErrMobile = lang.New("this is a mobile terminal, whose records are stored and not inserted")

// terminalWatcher reads each card that comes into a terminal's slot.
type terminalWatcher struct {
	terminal *Terminal
	reporter *Reporter
	memory   slotMemory
	standby  *standby
	opened   bool
	// arrival says whether a card that is found before the time settled may have been there already.
	arrival Arrival
	settled time.Time
}

// Watch asks the terminal in turn for a card and for its removal.
func (t *Terminal) Watch(ctx context.Context, request Request, events chan<- Event) error {
	w := terminalWatcher{terminal: t, reporter: NewReporter(request, events)}
	waiting, cancel := request.untilFinish(ctx)
	defer cancel()
	w.standby = watchForStandby(waiting, t.options.Devices)
	for {
		mobile, err := t.Open(ctx)
		if mobile {
			return ErrMobile
		}
		mayCome := request.Unattended && !lacksLibrary(err)
		if err != nil && !w.reporter.started && !mayCome {
			return err
		}
		if err == nil {
			err = w.run(ctx)
		}
		if err != nil {
			w.reporter.SetTrouble(ctx, err)
		}
		t.Close()
		if err == nil || worker.Pause(waiting, 2*reopenPause) != nil {
			return nil
		}
	}
}

func lacksLibrary(err error) bool {
	return lang.IsAny(err, ctapi.ErrNoLibrary, ctapi.ErrNoDependency, ctapi.ErrNoCgo, ctapi.ErrWrongWidth)
}

// run reads card after card until the terminal fails, or the watch is to finish.
func (w *terminalWatcher) run(ctx context.Context) error {
	if err := w.begin(ctx); err != nil {
		return err
	}
	for {
		session := w.memory.session(w.terminal, w.reporter.request, w.arrival)
		// This takes a second if there is no card. Any more is the time that the answer is late by.
		answered := time.Now().Add(time.Second)
		first, err := w.terminal.activate(ctx, session.access)
		if err != nil && !lang.IsAny(err, apdu.ErrMute, apdu.ErrNoCard, ctapi.ErrCancelled) {
			return err
		}
		w.reporter.SetTrouble(ctx, nil)
		switch {
		case err == nil, errors.Is(err, apdu.ErrMute):
			session.search = activated{first, err}
			if err := w.readAndAwaitRemoval(ctx, session); err != nil {
				return err
			}
		case answered.After(w.settled) && time.Now().After(w.settled):
			w.arrival = Inserted
			w.memory.forget()
		}
		if w.reporter.request.IsFinishing() {
			return nil
		}
		if err := worker.Pause(ctx, pollPause); err != nil {
			return err
		}
	}
}

// begin notes what a card may be that is in a terminal which has just been opened.
func (w *terminalWatcher) begin(ctx context.Context) error {
	switch {
	case w.opened:
		w.arrival = MayHaveRested
		w.settled = time.Now().Add(settleTime)
	case w.reporter.request.Unattended:
		slots, err := w.terminal.commands(ctx).Occupied()
		if err != nil {
			return err
		}
		w.arrival = Inserted
		if i := int(w.terminal.device.Slot) - 1; i >= len(slots) || slots[i] {
			w.arrival = WasThere
		}
	}
	w.opened = true
	if w.reporter.Trouble() == nil { // a terminal that opens may still fail as it did before
		w.reporter.SetTrouble(ctx, nil)
	}
	return nil
}

// readAndAwaitRemoval reads a card, and waits for it to go.
func (w *terminalWatcher) readAndAwaitRemoval(ctx context.Context, session *Session) error {
	w.reporter.Send(ctx, Event{Kind: Arrived, Slot: w.terminal.name})
	event := w.reporter.readWhileHeld(ctx, w.terminal.name, session.readForWatch)
	swapped := errors.Is(event.Err, ErrSwapped)
	w.memory.learn(session, event)
	event = w.memory.previous.Judge(event, w.arrival, brokeOff(event.Err))
	w.reporter.SendResult(event)
	w.arrival = Inserted
	w.settled = time.Time{}
	if swapped { // the next card is in the slot already
		return nil
	}
	err := w.terminal.awaitRemoval(ctx, func() bool { return !w.reporter.request.IsFinishing() })
	if err != nil || w.reporter.request.IsFinishing() {
		return err
	}
	if w.standby.recent(0) {
		w.arrival = MayHaveRested
		w.settled = time.Now().Add(wakeTime)
	} else {
		w.memory.forget()
	}
	w.reporter.Send(ctx, Event{Kind: Removed, Slot: w.terminal.name})
	return nil
}

// activated is the finder of a card that has been found already.
type activated struct {
	connection *Connection
	err        error
}

func (a activated) connect(context.Context, access) (*Connection, error) { return a.connection, a.err }
