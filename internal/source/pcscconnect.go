package source

// Connecting to a card takes long for two reasons: the reader is slow, as in a remote desktop, or another
// program is in a transaction with the card. Time alone cannot tell which. Only the reader's state can, as it
// shows whether another program has a connection at all:
//
//   - Without one, the reader is slow. Each step gets the whole timeout.
//   - With one, the slot is busy or slow. It is looked at only briefly, so that it does not hold up the others.
//     The attempt goes on after that look, and the next look takes it up.
//
// An attempt is one try to get hold of a card, and a look is one caller's wait for it.

import (
	"context"
	"slices"
	"sync"
	"time"

	"egk/internal/apdu"
	"egk/internal/lang"
	"egk/internal/pcsc"
	"egk/internal/sys/worker"
)

// ErrBusyOrSlow is the apdu.ErrBusy of a card that has not come in time, where a slow reader would look the same.
var ErrBusyOrSlow = lang.Subtype(apdu.ErrBusy)

var (
	errSharedAndLate = lang.Wrap(ErrBusyOrSlow,
		"the slot is busy or slow: its card may be in use by another program, which is connected to it")
	// errLate is for a slot whose only known connection may be egk's own.
	errLate = lang.Wrap(ErrBusyOrSlow, "the slot is busy or slow: its card has not become free")
)

// briefBusyTimeout is how long a slot that another program holds may delay the others, on a reader that
// answers at once.
const briefBusyTimeout = time.Second

// connector takes hold of the cards of PC/SC, and measures how slow that is.
type connector struct {
	service Service
	timeout time.Duration

	mu sync.Mutex // guards the rest, and each attempt's isAwaited and isOver
	// attempts has the latest attempt at each reader that no look has seen to its end.
	attempts map[string]*attempt
	// callTime is how long one call to the service has lately taken.
	callTime time.Duration
	// connectTime is how long it has lately taken to get hold of a card that no other program was connected to.
	connectTime time.Duration
}

// attempt is one try to get hold of a card. It runs beside the look that has begun it, and may outlive that.
type attempt struct {
	reader  pcsc.Reader
	card    Card
	started time.Time
	// expected is how long the attempt before it took, if that succeeded while no look was waiting.
	expected time.Duration
	// late is what a look reports if it gives up. It is nil while nothing suggests another program.
	late error

	connected chan struct{} // closed once the first of its two steps is over
	done      chan struct{} // closed once err and took are set
	err       error
	took      time.Duration

	// isAwaited is set while a look waits for it. An attempt that ends without one lets go of the card at
	// once, as Windows resets a card that idles in a transaction.
	isAwaited bool
	// isOver is set once it has ended, and has seen whether it is awaited.
	isOver bool
}

// take returns the card inside a transaction. If another program may be holding it, take gives up after
// busyTimeout. It then has still given a new attempt a brief time, and what the reader is known to need.
func (c *connector) take(ctx context.Context, r pcsc.Reader, busyTimeout time.Duration) (Card, error) {
	for {
		a, isUnderWay := c.resume(r.Name)
		if !isUnderWay {
			var err error
			a, err = c.begin(ctx, r, a)
			if err != nil {
				return nil, err
			}
		}
		if err := c.await(ctx, a, min(busyTimeout, c.timeout)); err != nil {
			return nil, err
		}
		isForThisCard := !isUnderWay || r.StillHolds(a.reader)
		switch {
		case isForThisCard && a.err == nil:
			return a.card, nil
		case isForThisCard, ctx.Err() != nil && a.err != nil:
			return nil, worker.KeepCause(a.err, a.causeOfDelay())
		case a.err == nil:
			a.card.Close(ctx, false)
		}
	}
}

// causeOfDelay returns why an attempt that Ctrl-C has ended was taking so long, or nil if it was not.
func (a *attempt) causeOfDelay() error {
	if a.took < briefBusyTimeout {
		return nil
	}
	return a.late
}

// begin starts an attempt. The earlier one at that reader is nil, or has ended without a look.
func (c *connector) begin(ctx context.Context, r pcsc.Reader, earlier *attempt) (*attempt, error) {
	a := &attempt{reader: r, isAwaited: true, connected: make(chan struct{}), done: make(chan struct{})}
	if earlier != nil {
		<-earlier.done // it may still be letting go of the card
		if earlier.err == nil && r.StillHolds(earlier.reader) {
			a.expected = earlier.took
		}
	}
	asked := time.Now()
	card, err := c.service.Card(ctx, r)
	if err != nil {
		return nil, err
	}
	c.noteCalls(2, time.Since(asked))
	a.card = card
	a.started = time.Now()
	if card.InUse() {
		a.late = errSharedAndLate
	}
	go c.run(ctx, a)
	return a, nil
}

// resume returns the attempt that a look has left at a reader, if there is one.
func (c *connector) resume(reader string) (a *attempt, isUnderWay bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	a = c.attempts[reader]
	delete(c.attempts, reader)
	if a == nil || a.isOver {
		return a, false
	}
	a.isAwaited = true
	return a, true
}

// leave lets an attempt go on without a look. It reports false if that has just ended, and is the look's to take.
func (c *connector) leave(a *attempt) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if a.isOver {
		return false
	}
	a.isAwaited = false
	c.attempts[a.reader.Name] = a
	return true
}

func (c *connector) run(ctx context.Context, a *attempt) {
	defer close(a.done)
	a.err = a.card.Connect(ctx)
	close(a.connected)
	if a.err == nil {
		a.err = a.card.Begin(ctx)
	}
	a.took = time.Since(a.started)

	c.mu.Lock()
	a.isOver = true
	isWanted := a.isAwaited && a.err == nil
	if isWanted && !a.card.InUse() {
		c.connectTime = min(a.took, c.timeout)
	}
	c.mu.Unlock()
	if !isWanted {
		a.card.Close(ctx, false)
	}
}

// await returns nil once an attempt has ended, which the end of ctx brings about too. Otherwise it says why
// it has given up.
func (c *connector) await(ctx context.Context, a *attempt, busyTimeout time.Duration) error {
	var inTime bool
	if a.late == nil {
		step := c.timeout + c.lag()
		inTime = closesWithin(a.connected, step) && closesWithin(a.done, step)
	} else {
		due := a.started.Add(max(busyTimeout, min(briefBusyTimeout, c.timeout)) + max(c.slowness(), a.expected))
		inTime = closesWithin(a.done, max(busyTimeout, time.Until(due)))
	}
	if inTime || !c.leave(a) {
		<-a.done
		return nil
	}
	if a.late == nil && c.isInUse(ctx, a.reader) { // another program may have been quicker at a new card
		a.late = errLate
	}
	if a.late == nil {
		return worker.TimedOut(c.timeout)
	}
	return a.late
}

func closesWithin(signal <-chan struct{}, limit time.Duration) bool {
	select {
	case <-signal:
		return true
	case <-time.After(limit):
		return false
	}
}

// isInUse asks anew whether any program is connected to a card. A service that fails gives no evidence of that.
func (c *connector) isInUse(ctx context.Context, r pcsc.Reader) bool {
	monitor, err := c.service.Monitor(ctx)
	if err != nil {
		return false
	}
	defer monitor.Close()
	all, _ := monitor.Readers(ctx)
	return slices.ContainsFunc(all, func(now pcsc.Reader) bool { return now.Name == r.Name && now.InUse })
}

// noteCalls measures the service by some calls that touch no card.
func (c *connector) noteCalls(calls int, took time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.callTime = min(took/time.Duration(calls), c.timeout)
}

// lag returns the time of three calls. A poll of the readers takes as many, and so does getting hold of a card.
func (c *connector) lag() time.Duration {
	c.mu.Lock()
	defer c.mu.Unlock()
	return 3 * c.callTime
}

// slowness returns how long getting hold of a card may take without another program's doing.
func (c *connector) slowness() time.Duration {
	lag := c.lag()
	c.mu.Lock()
	defer c.mu.Unlock()
	return lag + c.connectTime
}

// needs returns how long getting hold of the card in one reader is known to take.
func (c *connector) needs(reader string) time.Duration {
	slowness := c.slowness()
	c.mu.Lock()
	defer c.mu.Unlock()
	if a := c.attempts[reader]; a != nil && a.isOver && a.err == nil {
		return max(slowness, a.took+briefBusyTimeout)
	}
	return slowness
}
