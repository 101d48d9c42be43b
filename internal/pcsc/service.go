package pcsc

import (
	"context"
	"sync"
	"time"

	"egk/internal/sys/worker"
)

// Service is the system's PC/SC service.
type Service struct {
	// Timeout bounds each call.
	Timeout time.Duration

	mu       sync.Mutex
	turns    map[string]chan struct{} // has an element for each open session, by its subject
	removals map[string]int           // by reader
}

// awaitTurn allows one connection to a reader at a time. A call that hangs cannot be cancelled, and keeps a
// thread here and a client in pcscd, which has only 200. So egk waits for that call, and makes no second.
func (s *Service) awaitTurn(ctx context.Context, reader string) (done func(), err error) {
	return s.awaitRoom(ctx, reader, 1, worker.TimedOut(s.Timeout))
}

// awaitRoom waits until fewer than most sessions are open for a subject.
func (s *Service) awaitRoom(ctx context.Context, subject string, most int, timeUp error) (done func(), err error) {
	s.mu.Lock()
	if s.turns == nil {
		s.turns = map[string]chan struct{}{}
	}
	if s.turns[subject] == nil {
		s.turns[subject] = make(chan struct{}, most)
	}
	turn := s.turns[subject]
	s.mu.Unlock()

	select {
	case turn <- struct{}{}:
		return func() { <-turn }, nil
	case <-time.After(s.Timeout):
		return nil, timeUp
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

// countRemovals notes the cards that went during a wait. The next may be in the
// slot by the time that the readers are listed again.
func (s *Service) countRemovals(before, now []Reader) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.removals == nil {
		s.removals = map[string]int{}
	}
	for i, r := range before {
		if r.Present && !now[i].Present {
			s.removals[r.Name]++
		}
	}
}

func (s *Service) addRemovals(readers []Reader) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for i, r := range readers {
		readers[i].removals = s.removals[r.Name]
	}
}
