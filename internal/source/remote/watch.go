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

// loginPause keeps a wrong password from locking its account.
const loginPause = time.Minute

// remoteWatcher asks for the list of cards once a second. Looks and reads run beside its
// loop, each with a copy of the remote, and only the loop touches the state.
type remoteWatcher struct {
	source   *remote
	request  source.Request
	reporter *source.Reporter
	state    watchState

	snapshots chan snapshot
	results   chan readResult
	reads     int // that are under way

	settingsErr error     // why the file's settings are not those in use
	notBefore   time.Time // of the next look
}

// readResult is what has come of an order.
type readResult struct {
	request readRequest
	reading source.Reading
	err     error
}

func (s *remote) Watch(ctx context.Context, request source.Request, events chan<- source.Event) error {
	if err := s.open(); err != nil {
		return err
	}
	w := &remoteWatcher{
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

// run returns only an error that keeps the watch from starting.
func (w *remoteWatcher) run(ctx context.Context) error {
	for ctx.Err() == nil && !w.state.isOver() {
		next := time.After(pollInterval)
		isLast := w.request.IsFinishing() // a card that has come since the look before is still read
		w.followSettings(ctx)
		if err := w.pollIfDue(ctx); err != nil {
			return err
		}
		last := w.request.Finish
		if isLast {
			w.state.finishing = true
			last = nil
		}
		if isLast && w.reporter.Trouble() != nil {
			return nil //nolint:nilerr // the trouble has been told, and a card that waits would do so in vain
		}
		w.pause(ctx, next, last)
	}
	return nil
}

// pause takes the answers that come before the next look is due.
func (w *remoteWatcher) pause(ctx context.Context, next <-chan time.Time, last <-chan struct{}) {
	for !w.state.isOver() {
		select {
		case a := <-w.results:
			w.takeResult(ctx, a)
			continue
		case <-next:
		case <-last:
		case <-ctx.Done():
		}
		return
	}
}

func (w *remoteWatcher) takeResult(ctx context.Context, a readResult) {
	w.reads--
	w.perform(ctx, w.state.applyResult(a.request, a.reading, a.err, time.Now()))
}

func (w *remoteWatcher) perform(ctx context.Context, p actions) {
	for _, e := range p.events {
		if e.Kind == source.CardRead {
			w.reporter.SendResult(e)
		} else {
			w.reporter.Send(ctx, e)
		}
	}
	for _, o := range p.reads {
		w.reads++
		go func(s remote) {
			reading, err := s.readOnce(ctx, w.request, o.card, o.cards)
			w.results <- readResult{o, reading, err}
		}(*w.source)
	}
}

// followSettings goes on with the old ones for as long as the new cannot be used.
func (w *remoteWatcher) followSettings(ctx context.Context) {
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

func (w *remoteWatcher) notice(ctx context.Context, text lang.Text) {
	w.reporter.Send(ctx, source.Event{Kind: source.Notice, Text: text})
}

func (w *remoteWatcher) pollIfDue(ctx context.Context) error {
	if time.Now().Before(w.notBefore) {
		return nil
	}
	l := w.awaitSnapshot(ctx)
	if ctx.Err() != nil {
		return nil //nolint:nilerr // a look that Ctrl-C has ended is no failure
	}
	p := w.state.applySnapshot(l, time.Now())
	if p.err != nil {
		if !w.reporter.Started() && (!w.request.Unattended || needsTheUser(p.err)) {
			return p.err
		}
		if errors.Is(p.err, konnektor.ErrLogin) {
			w.notBefore = time.Now().Add(loginPause)
		}
		w.source.client.Close() // after an update, its services may be elsewhere
	}
	w.reporter.SetTrouble(ctx, p.trouble)
	w.perform(ctx, p)
	return nil
}

// needsTheUser reports a failure that no waiting ends.
func needsTheUser(err error) bool {
	return isAny(err, konnektor.ErrLogin, konnektor.ErrWrongIDs, konnektor.ErrUntrusted, konnektor.ErrBrainpool,
		ErrSeveralSMCBs)
}

// awaitSnapshot takes answers meanwhile, so that a slow look holds up no card.
func (w *remoteWatcher) awaitSnapshot(ctx context.Context) snapshot {
	q := pollOptions{unattended: w.request.Unattended, atStart: !w.reporter.Started()}
	q.cached, q.useCache = w.state.cachedCards(time.Now())
	go func(s remote) { w.snapshots <- s.poll(ctx, q) }(*w.source)
	for {
		select {
		case l := <-w.snapshots:
			return l
		case a := <-w.results:
			w.takeResult(ctx, a)
		}
	}
}

// pollOptions says how far a look has to go.
type pollOptions struct {
	unattended, atStart bool
	// With maySpare, a desk whose cards are still the known ones costs no further request.
	cached   []konnektor.Card
	useCache bool
}

func (s *remote) poll(ctx context.Context, q pollOptions) (l snapshot) {
	l.cards, l.err = s.listCards(ctx)
	if l.err != nil || (q.useCache && slices.Equal(l.cards, q.cached)) {
		return l
	}
	// Any trouble with the SMC-B that is not waited for is left to the read, as a KVK needs none.
	practice, err := s.chooseSMCB(l.cards)
	if err == nil && q.unattended {
		err = s.checkUnlocked(ctx, practice)
	}
	switch {
	case q.unattended && lacksSMCB(err):
		l.smcbErr = err
	case q.atStart && isAny(err, ErrSeveralSMCBs, ErrNoSuchSMCB):
		return snapshot{err: err}
	}
	l.terminals, l.err = s.listTerminals(ctx)
	return l
}
