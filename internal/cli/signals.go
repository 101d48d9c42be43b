package cli

import (
	"context"
	"os"
	"os/signal"
	"runtime"
	"syscall"
	"time"

	"egk/internal/failure"
	"egk/internal/lang"
)

// lastMoment lets the clean-up finish where one Ctrl-C arrives twice, as it does
// through timeout(1) and sudo.
const lastMoment = 300 * time.Millisecond

// errClosing is why a run ends when its console closes, or the user logs off or shuts down.
// Windows then kills it after about 5 s, of which closingTime is for its last deliveries.
var errClosing = lang.Subtype(context.Canceled)

const closingTime = 3 * time.Second

// untilSignal returns a context that a signal ends. The process lives on, so that
// a terminal is closed and a card locked again. Only a second Ctrl-C ends that too.
func untilSignal() context.Context {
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
			cause = errClosing
		}
		cancel(cause)
		for s := range signals {
			if s == os.Interrupt {
				time.Sleep(lastMoment)
				os.Exit(failure.StatusOther)
			}
		}
	}()
	return ctx
}
