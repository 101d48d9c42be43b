package remote

// The requests of a watch. What they mean is for its watchState to say.

import (
	"cmp"
	"context"
	"errors"
	"reflect"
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
	reads     int // that are under way

	settingsErr error     // why the file's settings are not those in use
	notBefore   time.Time // of the next poll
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
		if isFinishing && w.reporter.Trouble() != nil {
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
		case a := <-w.results:
			w.takeResult(ctx, a)
			continue
		case <-next:
		case <-finish:
		case <-ctx.Done():
		}
		return
	}
}

func (w *watcher) takeResult(ctx context.Context, a readResult) {
	w.reads--
	w.perform(ctx, w.state.applyResult(a.request, a.reading, a.err, time.Now()))
}

func (w *watcher) perform(ctx context.Context, todo actions) {
	for _, e := range todo.events {
		if e.Kind == source.CardRead {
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

// followSettings loads the settings again. It goes on with the old ones for as long as the new cannot be
// used.
func (w *watcher) followSettings(ctx context.Context) {
	inUse := w.source.client
	settings, err := w.source.config.Settings()
	if err == nil && !reflect.DeepEqual(settings, inUse.Settings()) {
		err = w.source.use(settings)
	}
	if err != nil && !source.SameCause(err, w.settingsErr) {
		w.notice(ctx, lang.Textf("warning: %v; egk keeps the settings that it has", err))
	}
	w.settingsErr = err
	if w.source.client == inUse {
		return
	}
	inUse.Close()
	w.notBefore = time.Time{}
	w.state.noteNewSettings(time.Now())
	w.notice(ctx, lang.Textf("note: the Konnektor's settings have changed, and egk follows them"))
	if w.source.config.Reader == "" && settings.Desk != inUse.Settings().Desk && settings.Desk.ID != "" {
		w.notice(ctx, OnlyFrom(settings.Desk))
	}
}

func (w *watcher) notice(ctx context.Context, text lang.Text) {
	w.reporter.Send(ctx, source.Event{Kind: source.Notice, Text: text})
}

func (w *watcher) pollIfDue(ctx context.Context) error {
	if time.Now().Before(w.notBefore) {
		return nil
	}
	snap := w.awaitSnapshot(ctx)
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
	w.reporter.SetTrouble(ctx, todo.trouble)
	w.perform(ctx, todo)
	return nil
}

// needsTheUser reports a failure that no waiting ends.
func needsTheUser(err error) bool {
	return isAny(err, konnektor.ErrLogin, konnektor.ErrWrongIDs, konnektor.ErrUntrusted, konnektor.ErrBrainpool,
		konnektor.ErrBarred, ErrSeveralSMCBs)
}

// awaitSnapshot makes a poll. It takes results meanwhile, so that a slow poll holds up no card.
func (w *watcher) awaitSnapshot(ctx context.Context) snapshot {
	options := pollOptions{unattended: w.request.Unattended, atStart: !w.reporter.Started()}
	options.cached, options.useCache = w.state.cachedCards(time.Now())
	go func(s konnektorSource) { w.snapshots <- s.poll(ctx, options) }(*w.source)
	for {
		select {
		case snap := <-w.snapshots:
			return snap
		case a := <-w.results:
			w.takeResult(ctx, a)
		}
	}
}

// pollOptions says how far a poll has to go.
type pollOptions struct {
	unattended, atStart bool
	// With useCache, a desk whose cards are still the cached ones costs no further request.
	cached   []konnektor.Card
	useCache bool
}

func (s *konnektorSource) poll(ctx context.Context, options pollOptions) (snap snapshot) {
	snap.cards, snap.err = s.listCards(ctx)
	if snap.err != nil || (options.useCache && slices.Equal(snap.cards, options.cached)) {
		return snap
	}
	// Any trouble with the SMC-B that is not waited for is left to the read, as a KVK needs none.
	practice, err := s.chooseSMCB(snap.cards)
	if err == nil && options.unattended {
		err = s.checkUnlocked(ctx, practice)
	}
	switch {
	case options.unattended && lacksSMCB(err):
		snap.smcbErr = err
	case options.atStart && isAny(err, ErrSeveralSMCBs, ErrNoSuchSMCB):
		return snapshot{err: err}
	}
	snap.terminals, snap.err = s.listTerminals(ctx)
	return snap
}
