package pcsc

import (
	"context"
	"errors"
	"slices"
	"time"

	"egk/internal/lang"
	"egk/internal/sys/worker"
)

// Monitor lists readers and waits for them to change. Once it has failed it must
// be replaced: Windows stops the service along with the last reader.
type Monitor struct {
	session *session
	// plugAndPlay is a made-up reader whose state changes with the list of readers.
	// Systems differ in what they count in that state, so it is only handed back.
	plugAndPlay Reader
	service     *Service
}

const (
	// monitors is what they wait their turn for. No reader has that name.
	monitors = ""
	// maxMonitors bounds the threads that a service which hangs can keep: a call into it
	// cannot be cancelled. A few are allowed, in case one never returns from a service that is gone.
	maxMonitors = 3
)

var errHung = lang.Wrap(worker.ErrTimeout, "the PC/SC service does not answer")

// Monitor connects to the service.
func (s *Service) Monitor(ctx context.Context) (*Monitor, error) {
	done, err := s.awaitRoom(ctx, monitors, maxMonitors, errHung)
	if err != nil {
		return nil, err
	}
	session, err := openSession(ctx, s.Timeout, done)
	if err != nil {
		return nil, err
	}
	return &Monitor{session, Reader{Name: `\\?PnP?\Notification`}, s}, nil
}

// Close disconnects from the service.
func (m *Monitor) Close() { m.session.close(func() {}) }

// Readers lists all slots, which may be none.
func (m *Monitor) Readers(ctx context.Context) ([]Reader, error) {
	var readers []Reader
	var err error
	for range 3 { // a reader can go between the two calls
		readers, err = m.list(ctx)
		if !errors.Is(err, codeUnknownReader) {
			break
		}
	}
	m.service.addRemovals(readers)
	return readers, ofService(err)
}

func (m *Monitor) list(ctx context.Context) ([]Reader, error) {
	s := m.session
	names, err := worker.Call(ctx, s.worker, s.timeout, func() ([]string, error) { return s.library.readerNames(s.context) })
	if errors.Is(err, codeNoReaders) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	var all []Reader
	for some := range slices.Chunk(names, maxStates) {
		readers, err := s.states(ctx, some)
		if err != nil {
			return nil, err
		}
		all = append(all, readers...)
	}
	return all, nil
}

// maxStates is how many readers pcscd 1.9 takes in one call.
const maxStates = 16

// minPause keeps a service that returns at once from costing a whole core.
const minPause = 100 * time.Millisecond

// Wait sleeps until a card or reader comes or goes, but no longer than limit.
func (m *Monitor) Wait(ctx context.Context, readers []Reader, limit time.Duration) error {
	s := m.session
	started := time.Now()
	if len(readers) >= maxStates { // the others are seen by looking again soon
		readers = readers[:maxStates-1]
		limit = min(limit, minPause)
	}
	watched := append(slices.Clone(readers), m.plugAndPlay)
	now, err := worker.Call(ctx, s.worker, limit+s.timeout, func() ([]Reader, error) {
		return s.library.statusChange(s.context, watched, limit.Milliseconds())
	})
	switch {
	case ctx.Err() != nil:
		go func() { _ = s.library.cancel.call(uintptr(s.context)) }() // at worst, Close gives up on it
		return context.Cause(ctx)
	case err == nil && !slices.EqualFunc(watched, now, func(a, b Reader) bool { return a.state == b.state }):
		m.plugAndPlay = now[len(readers)]
		m.service.countRemovals(readers, now)
		return nil
	case err == nil, errors.Is(err, codeTimeout), errors.Is(err, codeUnknownReader), errors.Is(err, codeNoReaders):
		time.Sleep(min(minPause, limit) - time.Since(started))
		return nil
	default:
		return ofService(err)
	}
}
