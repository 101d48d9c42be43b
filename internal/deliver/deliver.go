// Package deliver takes printed records to where the user wants them. Each
// destination gets its cards in order, and none waits for another.
package deliver

import (
	"context"
	"errors"
	"time"

	"egk/internal/lang"
	"egk/internal/sys/worker"
)

// ErrOutput reports a destination that does not work, and so would fail the next card too.
var ErrOutput = lang.New("cannot write the output")

// OutputError makes an ErrOutput of an error, unless that is nil.
func OutputError(err error) error {
	if err == nil {
		return nil
	}
	return lang.Errorf("%w: %w", ErrOutput, err)
}

// Sink takes records: a file, a folder, a pipe or a command.
type Sink interface {
	// Deliver makes one try, and returns the path of a file that it has made.
	Deliver(context.Context, Card) (saved string, err error)
}

// errUncertainDelivery marks a failure after which the destination may have the card all the same.
var errUncertainDelivery = errors.New("doubt")

func mayHaveArrived(err error) error { return lang.Wrap(errUncertainDelivery, "%w", err) }

// MayHaveArrived reports whether reading a card again after this failure may deliver it twice.
func MayHaveArrived(err error) bool {
	return errors.Is(err, errUncertainDelivery) || errors.Is(err, ErrStalled)
}

// retryable marks a failure after which a delivery may be tried again.
type retryable struct {
	error
	// timeUp is set if the destination is only busy. It words that for one that stays so.
	timeUp func(time.Duration) error
	// notBefore is set if egk itself holds the card back until then, which does not count as waiting.
	notBefore time.Time
}

func (e retryable) Unwrap() error { return e.error }

// IsBusy reports whether a destination works, but cannot take a card just now.
func IsBusy(err error) bool {
	failure, mayRetry := errors.AsType[retryable](err)
	return mayRetry && failure.timeUp != nil
}

// Destination is a sink with its name, and how long it is waited for.
type Destination struct {
	Timeout Timeout
	Sink    Sink
	// BusyTimeout is how long a sink that is busy is waited for. With 0, it has no limit.
	BusyTimeout time.Duration
	// KeepTrying tries again after a failure too.
	KeepTrying bool
}

const (
	busyPause    = 100 * time.Millisecond
	failurePause = time.Second
)

// Deliver hands a card to the sink. It tries again while that is busy, and with KeepTrying also while it
// fails.
func (p Destination) Deliver(ctx context.Context, card Card) (string, error) {
	started := time.Now()
	told := false
	inDoubt := false
	var obstacle error // of the last try
	for ctx.Err() == nil {
		saved, err := Within(ctx, p.Timeout, func() (string, error) { return p.Sink.Deliver(ctx, card) })
		failure, mayRetry := errors.AsType[retryable](err)
		if !mayRetry {
			return saved, err
		}
		obstacle = err
		inDoubt = inDoubt || MayHaveArrived(err)
		isBusy := IsBusy(err)
		waited := time.Since(started)
		wait := busyPause
		switch {
		case !failure.notBefore.IsZero():
			wait = time.Until(failure.notBefore)
			started = failure.notBefore
			waited = 0
		case !isBusy && !p.KeepTrying:
			return "", err
		case !isBusy:
			wait = failurePause
		case p.BusyTimeout > 0 && waited >= p.BusyTimeout:
			return "", OutputError(failure.timeUp(p.BusyTimeout))
		}
		if waited >= mentionAfter && !told {
			told = true
			p.Timeout.reportDelay(err)
		}
		_ = worker.Pause(ctx, wait) // the loop notices the end of ctx
	}
	ended := worker.KeepCause(context.Cause(ctx), obstacle)
	if inDoubt {
		return "", mayHaveArrived(ended)
	}
	return "", ended
}

// Close lets go of what the destination has kept open.
func (p Destination) Close() {
	if pipe, ok := p.Sink.(*Pipe); ok {
		pipe.Close()
	}
}
