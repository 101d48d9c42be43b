package source

import (
	"context"
	"sync"
	"time"

	"egk/internal/sys/worker"
)

const (
	// heartbeat is how often a watch looks at the clock.
	heartbeat = time.Second
	// sleepGap between two such looks means that the computer has slept.
	sleepGap = 4 * time.Second
	// wakeTime is how long the readers may take to come back after that.
	wakeTime = 15 * time.Second
)

// standby notices that the computer has slept. Some drivers then report a resting card as newly inserted.
// It goes by a heartbeat of its own, as a gap between two polls may be no more than a slow reader.
type standby struct {
	// wallClock tells the time of day. The monotonic clock stands still during standby on some systems.
	wallClock func() time.Time

	mu sync.Mutex
	// lastBeat is the time of day at the last look at the clock.
	lastBeat time.Time
	// woke is when the computer was last found to have been in standby.
	woke time.Time
}

// watchForStandby returns a standby whose heart beats until ctx ends.
func watchForStandby(ctx context.Context, devices Devices) *standby {
	s := &standby{wallClock: devices.WallClock}
	if s.wallClock == nil {
		s.wallClock = time.Now
	}
	s.beat()
	go func() {
		for worker.Pause(ctx, heartbeat) == nil {
			s.beat()
		}
	}()
	return s
}

// beat looks at the clock, and returns when the computer last woke.
func (s *standby) beat() (woke time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.wallClock().Round(0)
	if !s.lastBeat.IsZero() && now.Sub(s.lastBeat) > sleepGap {
		s.woke = time.Now()
	}
	s.lastBeat = now
	return s.woke
}

// recent reports whether readers that answer with this lag may still be coming back from standby.
func (s *standby) recent(lag time.Duration) bool { return time.Since(s.beat()) < wakeTime+lag }
