package console

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"runtime"
	"syscall"
	"time"

	"egk/internal/deliver"
	"egk/internal/failure"
	"egk/internal/lang"
)

// lastMoment lets the clean-up finish where one Ctrl-C arrives twice, as it does
// through timeout(1) and sudo.
const lastMoment = 300 * time.Millisecond

// abortTime is how long the process lives on after that.
const abortTime = 500 * time.Millisecond

// ErrClosing is why a run ends when its console closes, or the user logs off or shuts down.
// Windows then kills it after about 5 s.
var ErrClosing = lang.Subtype(context.Canceled)

// ClosingTime is the part of that time which is for the last deliveries.
const ClosingTime = 3 * time.Second

// UntilSignal returns a context that a signal ends. The process lives on, so that
// a terminal is closed and a card locked again. Only a second Ctrl-C ends that too:
// it closes abort, and leaves the run a moment for its last words.
func UntilSignal() (ctx context.Context, abort <-chan struct{}) {
	aborted := make(chan struct{})
	ctx, cancel := context.WithCancelCause(context.Background())
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	if !signal.Ignored(syscall.SIGHUP) { // nohup has asked for that
		signal.Notify(signals, syscall.SIGHUP)
	}
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE) // a write fails instead
	go func() {
		var cause error
		if first := <-signals; first == syscall.SIGTERM && runtime.GOOS == "windows" {
			cause = ErrClosing
		}
		cancel(cause)
		for s := range signals {
			if s == os.Interrupt {
				time.Sleep(lastMoment)
				close(aborted)
				time.Sleep(abortTime)
				os.Exit(failure.StatusOther)
			}
		}
	}()
	return ctx, aborted
}

// TimeToAppend returns how long the last lines of a log or a trace may take. That is short where Windows is
// about to end the process.
func TimeToAppend(ctx context.Context) time.Duration {
	if errors.Is(context.Cause(ctx), ErrClosing) {
		return deliver.AppendTimeout / 10
	}
	return deliver.AppendTimeout
}
