package deliver

import (
	"context"
	"errors"
	"time"

	"egk/internal/lang"
	"egk/internal/sys/worker"
)

// ErrStalled reports a call that egk has stopped waiting for, and that may yet do its
// work. It is only ever wrapped in a sentence.
var ErrStalled = errors.New("stalled")

const (
	// mentionAfter is a wait too short to mention: most receivers poll every second or two.
	mentionAfter = 3 * time.Second
	// gracePeriod lets a call that is under way at the end of a run come to its own end.
	gracePeriod = 1500 * time.Millisecond
	// abortedGrace is what is left of it after a second Ctrl-C.
	abortedGrace = 50 * time.Millisecond
)

// Timeout says how long one call to a drive, a pipe or a command may take.
type Timeout struct {
	// Name is what the user calls the thing that is waited for: a lang.Path, or else a lang.Literal.
	Name lang.Message
	// Limit is the time for one call. With 0, only the end of the run ends the wait.
	Limit time.Duration
	// OnDelay, if it is set, is told what egk has begun to wait for.
	OnDelay func(error)
	// Abort cuts the grace period short when it is closed, as the process is then about to end.
	Abort <-chan struct{}
}

// noAnswer says that a call has not come back. It is no ErrStalled, so it also suits a card that was never tried.
func (t Timeout) noAnswer() error { return lang.Errorf("%s does not answer", t.Name) }

func (t Timeout) reportDelay(delay error) {
	if t.OnDelay != nil {
		t.OnDelay(delay)
	}
}

// Within makes a call that may block, and is the one way to do so. A share that stalls cannot be interrupted,
// so the call is left behind. It must own all the memory that it writes to.
func Within[T any](ctx context.Context, t Timeout, call func() (T, error)) (T, error) {
	var none T
	done := worker.Aside(call)

	var timeUp, slow, graceUp <-chan time.Time
	var abort <-chan struct{}
	if t.Limit > 0 {
		timeUp = time.After(t.Limit)
	}
	if t.Limit == 0 || t.Limit > mentionAfter {
		slow = time.After(mentionAfter)
	}
	for ended := ctx.Done(); ; {
		select {
		case result := <-done:
			return result.Value, result.Err
		case <-slow:
			t.reportDelay(t.noAnswer())
		case <-timeUp:
			return none, OutputError(lang.Wrap(ErrStalled, "%s has not answered within %v", t.Name, t.Limit))
		case <-ended:
			ended = nil
			slow = nil
			graceUp = time.After(gracePeriod)
			abort = t.Abort
		case <-abort:
			abort = nil
			graceUp = time.After(abortedGrace)
		case <-graceUp:
			return none, worker.Interruption{Cause: lang.Wrap(ErrStalled, "%v", t.noAnswer())}
		}
	}
}

// Do is Within for a call without a result.
func (t Timeout) Do(ctx context.Context, call func() error) error {
	_, err := Within(ctx, t, func() (struct{}, error) { return struct{}{}, call() })
	return err
}
