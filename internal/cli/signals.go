package cli

import (
	"context"
	"os"
	"os/signal"
	"syscall"
	"time"
)

// lastMoment lets the clean-up finish where one Ctrl-C arrives twice, as it does
// through timeout(1) and sudo.
const lastMoment = 300 * time.Millisecond

// untilSignal returns a context that a signal ends. The process lives on, so that
// a terminal is closed and a card locked again. Only a second Ctrl-C ends that too.
func untilSignal() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	if !signal.Ignored(syscall.SIGHUP) { // nohup has asked for that
		signal.Notify(signals, syscall.SIGHUP)
	}
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE) // a write fails instead
	go func() {
		<-signals
		cancel()
		for s := range signals {
			if s == os.Interrupt {
				time.Sleep(lastMoment)
				os.Exit(statusOther)
			}
		}
	}()
	return ctx
}
