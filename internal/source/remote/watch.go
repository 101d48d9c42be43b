package remote

// The requests of a watch. What they mean is for its watchState to say.

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"egk/internal/konnektor"
	"egk/internal/lang"
	"egk/internal/source"
)

// loginPause is the time between two tries of a login that was refused. It keeps a wrong password from
// locking its account.
const loginPause = time.Minute

// watcher polls the list of cards once a second. Polls and reads run beside its loop, each with a copy of the
// source, and only the loop touches the state.
type watcher struct {
	source   *konnektorSource
	request  source.Request
	reporter *source.Reporter
	state    watchState

	snapshots chan snapshot
	results   chan readResult
	// reads counts those that are under way.
	reads int

	settings settingsLoader
	// settingsErr is why the settings in the file cannot be used, so that the earlier ones still are.
	settingsErr error
	// cutShort is set once a poll has been ended because the watch is finishing.
	cutShort bool
	// notBefore holds the next poll back, after a login that was refused.
	notBefore time.Time
	// pollTime is how long the last good poll has taken.
	pollTime time.Duration
	// lastTrouble is when a poll has last found something that keeps egk from reading cards.
	lastTrouble time.Time
}

// readResult is what has come of a readRequest.
type readResult struct {
	request readRequest
	reading source.Reading
	err     error
}

func (s *konnektorSource) Watch(ctx context.Context, request source.Request, events chan<- source.Event) error {
	if err := s.open(); err != nil {
		return err
	}
	w := &watcher{
		source:    s,
		request:   request,
		reporter:  source.NewReporter(request, events),
		state:     watchState{choice: s.choice, unattended: request.Unattended, busyTimeout: s.options.Timeout},
		settings:  settingsLoader{load: s.config.Settings},
		snapshots: make(chan snapshot, 1),
		results:   make(chan readResult),
	}
	err := w.run(ctx)
	for w.reads > 0 {
		w.takeResult(ctx, <-w.results)
	}
	w.perform(ctx, w.state.giveUp(cmp.Or(context.Cause(ctx), w.reporter.Trouble(), source.ErrRemoved)))
	return err
}

// run polls until the watch ends. It returns only an error that keeps the watch from starting.
func (w *watcher) run(ctx context.Context) error {
	for ctx.Err() == nil && !w.state.isOver() {
		next := time.After(pollInterval)
		isFinishing := w.request.IsFinishing() // a card that has come since the poll before is still read
		w.followSettings(ctx)
		if err := w.pollIfDue(ctx); err != nil {
			return err
		}
		finish := w.request.Finish
		if isFinishing {
			w.state.finishing = true
			finish = nil
		}
		if (isFinishing && w.reporter.Trouble() != nil) || w.cutShort {
			return nil //nolint:nilerr // the trouble has been told, and a card that waits would do so in vain
		}
		w.pause(ctx, next, finish)
	}
	return nil
}

// pause takes the results that come before the next poll is due.
func (w *watcher) pause(ctx context.Context, next <-chan time.Time, finish <-chan struct{}) {
	for !w.state.isOver() {
		select {
		case result := <-w.results:
			w.takeResult(ctx, result)
			continue
		case <-next:
		case <-finish:
		case <-ctx.Done():
		}
		return
	}
}

func (w *watcher) takeResult(ctx context.Context, result readResult) {
	w.reads--
	w.perform(ctx, w.state.applyResult(result.request, result.reading, result.err, time.Now()))
}

func (w *watcher) perform(ctx context.Context, todo actions) {
	for _, e := range todo.events {
		if e.Kind == source.CardRead || e.Kind == source.StillInDoubt {
			w.reporter.SendResult(e)
		} else {
			w.reporter.Send(ctx, e)
		}
	}
	for _, read := range todo.reads {
		w.reads++
		go func(s konnektorSource) {
			reading, err := s.readOnce(ctx, w.request, read.card, read.cards)
			w.results <- readResult{read, reading, err}
		}(*w.source)
	}
}

func (w *watcher) notice(ctx context.Context, notice lang.Notice) {
	w.reporter.Send(ctx, source.Event{Kind: source.Notice, Notice: notice})
}

func (w *watcher) pollIfDue(ctx context.Context) error {
	if time.Now().Before(w.notBefore) {
		return nil
	}
	asked := time.Now()
	snap := w.awaitSnapshot(ctx)
	if snap.err == nil {
		w.pollTime = time.Since(asked)
	}
	if ctx.Err() != nil {
		return nil //nolint:nilerr // a poll that Ctrl-C has ended is no failure
	}
	todo := w.state.applySnapshot(snap, time.Now())
	if todo.err != nil {
		if !w.reporter.Started() && (!w.request.Unattended || needsTheUser(todo.err)) {
			return todo.err
		}
		if errors.Is(todo.err, konnektor.ErrLogin) {
			w.notBefore = time.Now().Add(loginPause)
		}
		w.source.client.Close() // after an update, its services may be elsewhere
	}
	if todo.trouble != nil {
		w.lastTrouble = time.Now()
	}
	if todo.trouble != nil || !w.allClearWaits(snap) {
		w.reporter.SetTrouble(ctx, todo.trouble)
	}
	w.perform(ctx, todo)
	return nil
}

// smcbWindow is how long after a trouble the Konnektor may take to tell whether the SMC-B is unlocked.
const smcbWindow = 15 * time.Second

// allClearWaits reports whether it is too early to say that cards can be read again, as a restart may have locked
// the SMC-B. It never is when a card has come or the run ends: a trouble that is over must decide neither.
func (w *watcher) allClearWaits(snap snapshot) bool {
	isQuietDesk := w.state.isIdle() && !w.request.IsFinishing()
	return snap.smcbPending && isQuietDesk && time.Since(w.lastTrouble) < smcbWindow
}

// needsTheUser reports a failure that no waiting ends.
func needsTheUser(err error) bool {
	return lang.IsAny(err, konnektor.ErrLogin, konnektor.ErrWrongIDs, konnektor.ErrUntrusted, konnektor.ErrBrainpool,
		konnektor.ErrBarred, ErrSeveralSMCBs)
}

const (
	// lastPollTime is how long a poll may still take once the watch is to finish, beyond what the Konnektor is
	// known to need. One that hangs would otherwise hold up the end for two whole timeouts.
	lastPollTime = 2 * time.Second
	// maxRequests is how many a poll may need. The poll that was measured may have made only one.
	maxRequests = 3
)

// awaitSnapshot makes a poll. It takes results meanwhile, so that a slow poll holds up no card.
func (w *watcher) awaitSnapshot(ctx context.Context) snapshot {
	options := w.state.nextPoll(time.Now())
	options.atStart = !w.reporter.Started()
	// A restart locks the SMC-B, so the end of a trouble is no all-clear by itself.
	isInTrouble := w.reporter.Trouble() != nil
	options.checksSMCB = w.request.Unattended || isInTrouble
	options.useCache = options.useCache && !isInTrouble
	polling, endPoll := context.WithCancelCause(ctx)
	defer endPoll(nil)
	go func(s konnektorSource) { w.snapshots <- s.poll(polling, options) }(*w.source)

	finish := w.request.Finish
	if options.atStart && !w.request.Unattended { // only its own answer tells whether the watch can start at all
		finish = nil
	}
	var timeUp <-chan time.Time
	for {
		select {
		case snap := <-w.snapshots:
			return snap
		case result := <-w.results:
			w.takeResult(ctx, result)
		case <-finish:
			finish = nil
			timeUp = time.After(lastPollTime + maxRequests*w.pollTime)
		case <-timeUp:
			w.cutShort = true
			endPoll(lang.Wrap(konnektor.ErrLost, "the Konnektor does not answer"))
		}
	}
}

// pollOptions says how far a poll has to go.
type pollOptions struct {
	// atStart is set for the first poll of a watch.
	atStart bool
	// checksSMCB makes the poll ask whether the SMC-B is there and unlocked.
	checksSMCB bool
	// With useCache, a desk whose cards are still the cached ones costs no further request.
	cached   []konnektor.Card
	useCache bool
	// wantsTerminals makes the poll list the terminals even so.
	wantsTerminals bool
}

// isQuiet reports whether a list of cards shows that nothing has happened.
func (o pollOptions) isQuiet(cards []konnektor.Card) bool {
	return o.useCache && slices.Equal(cards, o.cached)
}

func (s *konnektorSource) poll(ctx context.Context, options pollOptions) (snap snapshot) {
	snap.cards, snap.err = s.listCards(ctx)
	isQuiet := options.isQuiet(snap.cards)
	if snap.err != nil || (isQuiet && !options.wantsTerminals) {
		return snap
	}
	if !isQuiet {
		// Any other trouble with the SMC-B is left to the read, as a KVK needs none.
		practice, err := s.chooseSMCB(snap.cards)
		if err == nil && options.checksSMCB {
			err = s.checkUnlocked(ctx, practice)
			snap.smcbPending = maySoonTell(err)
		}
		switch {
		case options.checksSMCB && lacksSMCB(err):
			snap.smcbErr = err
		case options.atStart && lang.IsAny(err, ErrSeveralSMCBs, ErrNoSuchSMCB):
			return snapshot{err: err}
		}
	}
	snap.terminals, snap.err = s.listTerminals(ctx)
	return snap
}
