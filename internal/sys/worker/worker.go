// Package worker runs calls into drivers on one goroutine and stops waiting
// for those that hang, since a call into C cannot be interrupted.
package worker

import (
	"context"
	"errors"
	"time"

	"egk/internal/lang"
)

// ErrTimeout reports a call that did not return in time.
var ErrTimeout = lang.New("the reader did not answer")

// TimedOut returns ErrTimeout with the time that the reader has had.
func TimedOut(timeout time.Duration) error {
	return lang.Wrap(ErrTimeout, "the reader did not answer within %v", timeout)
}

// Worker runs one call after another. It serves one goroutine.
type Worker struct {
	jobs    chan func()
	overdue chan struct{} // of the last call that timed out; closed once it returns
}

// Start starts a worker. Stop ends it.
func Start() *Worker {
	w := &Worker{jobs: make(chan func())}
	go func() {
		for job := range w.jobs {
			job()
		}
	}()
	return w
}

// NoLimit is the timeout of a call that only its context ends.
const NoLimit = 100 * 365 * 24 * time.Hour

// Call runs f on the worker. After a timeout or the end of ctx, f may still be
// running: it must own all the memory that it writes to.
func Call[T any](ctx context.Context, w *Worker, timeout time.Duration, f func() (T, error)) (T, error) {
	var (
		none, result T
		err          error
	)
	if w.hung() {
		return none, ErrTimeout
	}
	ctx, cancel := context.WithTimeoutCause(ctx, timeout, TimedOut(timeout))
	defer cancel()
	if ctx.Err() != nil {
		return none, context.Cause(ctx)
	}
	done := make(chan struct{})
	select {
	case w.jobs <- func() { result, err = f(); close(done) }:
	case <-ctx.Done():
		return none, context.Cause(ctx)
	}
	select {
	case <-done:
		return result, err
	case <-ctx.Done():
		if errors.Is(ctx.Err(), context.DeadlineExceeded) {
			w.overdue = done
		}
		return none, context.Cause(ctx)
	}
}

// Stop ends the worker with a last job, which runs whenever the call before it
// returns. It reports whether that job finished within grace.
func (w *Worker) Stop(grace time.Duration, last func()) bool {
	hung := w.hung()
	done := make(chan struct{})
	go func() {
		w.jobs <- func() { last(); close(done) }
		close(w.jobs)
	}()
	if hung {
		return false
	}
	select {
	case <-done:
		return true
	case <-time.After(grace):
		return false
	}
}

func (w *Worker) hung() bool {
	select {
	case <-w.overdue:
		return false
	default:
		return w.overdue != nil
	}
}
