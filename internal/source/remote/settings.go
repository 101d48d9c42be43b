package remote

// A watch follows its settings file. That may be on a share, so no poll waits for it.

import (
	"context"
	"reflect"
	"time"

	"egk/internal/konnektor"
	"egk/internal/lang"
	"egk/internal/source"
	"egk/internal/sys/worker"
)

const (
	// loadTime is how long a poll waits for the file, so that it sees a change at once as a rule.
	loadTime = 100 * time.Millisecond
	// stallTime is how long the file may take before the user is told.
	stallTime = 3 * time.Second
)

var errSettingsStall = lang.New("the Konnektor's settings file does not answer")

// settingsLoader has at most one load under way, as one that hangs cannot be interrupted.
type settingsLoader struct {
	load func() (konnektor.Settings, error)
	// pending gets the result of the load that is under way. It is nil if there is none.
	pending <-chan worker.Result[konnektor.Settings]
	// started is when that load began.
	started time.Time
}

// latest returns what a load has given. If there is no news yet, it reports false.
func (l *settingsLoader) latest() (result worker.Result[konnektor.Settings], known bool) {
	if l.pending == nil {
		l.pending = worker.Aside(l.load)
		l.started = time.Now()
	}
	if len(l.pending) == 0 && time.Since(l.started) >= loadTime {
		result.Err = errSettingsStall
		return result, time.Since(l.started) >= stallTime
	}
	select {
	case result = <-l.pending:
		l.pending = nil
		return result, true
	case <-time.After(loadTime):
		return result, false
	}
}

// followSettings loads the settings again. It goes on with the old ones for as long as the new cannot be
// used.
func (w *watcher) followSettings(ctx context.Context) {
	inUse := w.source.client
	loaded, known := w.settings.latest()
	if !known {
		return
	}
	settings, err := loaded.Value, loaded.Err
	if err == nil && !reflect.DeepEqual(settings, inUse.Settings()) {
		err = w.source.use(settings)
	}
	if err != nil && !source.SameCause(err, w.settingsErr) {
		w.notice(ctx, lang.Warningf("%v; egk keeps the settings that it has", err))
	}
	w.settingsErr = err
	if w.source.client == inUse {
		return
	}
	inUse.Close()
	w.notBefore = time.Time{}
	w.state.noteNewSettings(time.Now())
	w.notice(ctx, lang.Notef("the Konnektor's settings have changed, and egk follows them"))
	if w.source.config.Reader == "" && settings.Desk != inUse.Settings().Desk && settings.Desk.ID != "" {
		w.notice(ctx, OnlyFrom(settings.Desk))
	}
}
