package pcsc

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"time"

	"egk/internal/sys/worker"
)

// Reader is one slot, as it was when it was listed.
type Reader struct {
	Name    string
	Present bool   // there is a card in it
	Mute    bool   // that card has failed to answer
	ATR     []byte // the answer to reset: the first bytes that a card sends
	// Events counts insertions and removals, which reveals a card swapped between
	// two looks. It wraps around, and starts over with the service.
	Events uint16

	state dword // as the service has reported it
}

func newReader(name string, atr []byte, state dword) Reader {
	return Reader{name, state&statePresent != 0, state&stateMute != 0, atr, uint16(state >> 16), state &^ stateChanged}
}

// countsLate is set for pcscd, which shows a card a moment before it counts the
// insertion, and counts two events for a swap. Other services may count one.
const countsLate = runtime.GOOS == "linux"

// StillHolds reports whether the card of an earlier look has stayed in the slot.
func (r Reader) StillHolds(earlier Reader) bool {
	events := r.Events - earlier.Events
	return earlier.Present && r.Present && (events == 0 || events == 1 && countsLate)
}

// Monitor lists readers and waits for them to change. Once it has failed it must
// be replaced: Windows stops the service along with the last reader.
type Monitor struct {
	session *session
	// plugAndPlay is a made-up reader whose state changes with the list of readers.
	// Systems differ in what they count in that state, so it is only handed back.
	plugAndPlay Reader
}

// Open connects to the service. Each call on it may take up to timeout.
func Open(ctx context.Context, timeout time.Duration) (*Monitor, error) {
	s, err := openSession(ctx, timeout)
	if err != nil {
		return nil, err
	}
	return &Monitor{s, Reader{Name: `\\?PnP?\Notification`}}, nil
}

// Close disconnects from the service.
func (m *Monitor) Close() { m.session.close(func() {}) }

// Readers lists all slots, which may be none.
func (m *Monitor) Readers(ctx context.Context) ([]Reader, error) {
	s := m.session
	return worker.Call(ctx, s.worker, s.timeout, func() (readers []Reader, err error) {
		for range 3 { // a reader can go between the two calls
			readers, err = s.list()
			if !errors.Is(err, codeUnknownReader) {
				break
			}
		}
		return readers, err
	})
}

func (s *session) list() ([]Reader, error) {
	names, err := s.readerNames(s.context)
	if errors.Is(err, codeNoReaders) || err == nil && len(names) == 0 {
		return nil, nil
	}
	if err != nil {
		return nil, fmt.Errorf("listing the readers: %w", err)
	}
	readers := make([]Reader, len(names))
	for i, name := range names {
		readers[i].Name = name
	}
	return s.statusChange(s.context, readers, 0)
}

// minPause keeps a service that returns at once from costing a whole core.
const minPause = 100 * time.Millisecond

// Wait sleeps until a card or reader comes or goes, but no longer than limit.
func (m *Monitor) Wait(ctx context.Context, readers []Reader, limit time.Duration) error {
	s, started := m.session, time.Now()
	watched := append(slices.Clone(readers), m.plugAndPlay)
	now, err := worker.Call(ctx, s.worker, limit+s.timeout, func() ([]Reader, error) {
		return s.statusChange(s.context, watched, limit.Milliseconds())
	})
	switch {
	case ctx.Err() != nil:
		go func() { _ = s.cancel.call(uintptr(s.context)) }() // at worst, Close gives up on it
		return context.Cause(ctx)
	case err == nil && !slices.EqualFunc(watched, now, func(a, b Reader) bool { return a.state == b.state }):
		m.plugAndPlay = now[len(readers)]
		return nil
	case err == nil, errors.Is(err, codeTimeout), errors.Is(err, codeUnknownReader), errors.Is(err, codeNoReaders):
		time.Sleep(min(minPause, limit) - time.Since(started))
		return nil
	default:
		return err
	}
}
