package source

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
)

// loginPause keeps a wrong password from locking its account.
const loginPause = time.Minute

// remoteWatcher asks for the list of cards once a second. Looks and reads run beside its
// loop, each with a copy of the remote, and only the loop touches the state.
type remoteWatcher struct {
	source   *remote
	reporter reporter
	state    watchState

	looks   chan look
	answers chan answer
	reads   int // that are under way

	unusable  error     // why the file's settings are not those in use
	notBefore time.Time // of the next look
}

// answer is what has come of an order.
type answer struct {
	order   order
	reading Reading
	err     error
}

func (s *remote) Watch(ctx context.Context, request Request, events chan<- Event) error {
	if err := s.open(); err != nil {
		return err
	}
	w := &remoteWatcher{
		source:   s,
		reporter: reporter{request: request, events: events},
		state:    watchState{choice: s.choice, unattended: request.Unattended, patience: s.options.Timeout},
		looks:    make(chan look, 1),
		answers:  make(chan answer),
	}
	err := w.run(ctx)
	for w.reads > 0 {
		w.hear(ctx, <-w.answers)
	}
	w.carryOut(ctx, w.state.giveUp(cmp.Or(context.Cause(ctx), w.reporter.trouble, errRemoved)))
	return err
}

// run returns only an error that keeps the watch from starting.
func (w *remoteWatcher) run(ctx context.Context) error {
	for ctx.Err() == nil && !w.state.isOver() {
		next := time.After(konnektorPause)
		isLast := w.reporter.request.isLast() // a card that has come since the look before is still read
		w.followSettings(ctx)
		if err := w.lookIfDue(ctx); err != nil {
			return err
		}
		last := w.reporter.request.Last
		if isLast {
			w.state.closing = true
			last = nil
		}
		if isLast && w.reporter.trouble != nil {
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
		case a := <-w.answers:
			w.hear(ctx, a)
			continue
		case <-next:
		case <-last:
		case <-ctx.Done():
		}
		return
	}
}

func (w *remoteWatcher) hear(ctx context.Context, a answer) {
	w.reads--
	w.carryOut(ctx, w.state.hear(a.order, a.reading, a.err, time.Now()))
}

func (w *remoteWatcher) carryOut(ctx context.Context, p plan) {
	for _, e := range p.events {
		if e.Kind == CardRead {
			w.reporter.conclude(e)
		} else {
			w.reporter.emit(ctx, e)
		}
	}
	for _, o := range p.reads {
		w.reads++
		go func(s remote) {
			reading, err := s.readOnce(ctx, w.reporter.request, o.card, o.cards)
			w.answers <- answer{o, reading, err}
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
	if err != nil && !sameCause(err, w.unusable) {
		w.notice(ctx, lang.Textf("warning: %v; egk keeps the settings that it has", err))
	}
	w.unusable = err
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
	w.reporter.emit(ctx, Event{Kind: Notice, Text: text})
}

func (w *remoteWatcher) lookIfDue(ctx context.Context) error {
	if time.Now().Before(w.notBefore) {
		return nil
	}
	l := w.awaitLook(ctx)
	if ctx.Err() != nil {
		return nil //nolint:nilerr // a look that Ctrl-C has ended is no failure
	}
	p := w.state.see(l, time.Now())
	if p.failure != nil {
		if !w.reporter.started && (!w.reporter.request.Unattended || needsTheUser(p.failure)) {
			return p.failure
		}
		if errors.Is(p.failure, konnektor.ErrLogin) {
			w.notBefore = time.Now().Add(loginPause)
		}
		w.source.client.Close() // after an update, its services may be elsewhere
	}
	w.reporter.health(ctx, p.trouble)
	w.carryOut(ctx, p)
	return nil
}

// needsTheUser reports a failure that no waiting ends.
func needsTheUser(err error) bool {
	return isAny(err, konnektor.ErrLogin, konnektor.ErrWrongIDs, konnektor.ErrUntrusted, konnektor.ErrBrainpool,
		ErrSeveralSMCBs)
}

// awaitLook takes answers meanwhile, so that a slow look holds up no card.
func (w *remoteWatcher) awaitLook(ctx context.Context) look {
	q := question{unattended: w.reporter.request.Unattended, atStart: !w.reporter.started}
	q.known, q.maySpare = w.state.spares(time.Now())
	go func(s remote) { w.looks <- s.look(ctx, q) }(*w.source)
	for {
		select {
		case l := <-w.looks:
			return l
		case a := <-w.answers:
			w.hear(ctx, a)
		}
	}
}

// question says how far a look has to go.
type question struct {
	unattended, atStart bool
	// With maySpare, a desk whose cards are still the known ones costs no further request.
	known    []konnektor.Card
	maySpare bool
}

func (s *remote) look(ctx context.Context, q question) (l look) {
	l.cards, l.failure = s.listCards(ctx)
	if l.failure != nil || (q.maySpare && slices.Equal(l.cards, q.known)) {
		return l
	}
	// Any trouble with the SMC-B that is not waited for is left to the read, as a KVK needs none.
	practice, err := s.practiceCard(l.cards)
	if err == nil && q.unattended {
		err = s.checkUnlocked(ctx, practice)
	}
	switch {
	case q.unattended && lacksSMCB(err):
		l.lack = err
	case q.atStart && isAny(err, ErrSeveralSMCBs, ErrNoSuchSMCB):
		return look{failure: err}
	}
	l.terminals, l.failure = s.listTerminals(ctx)
	return l
}
