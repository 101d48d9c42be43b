package worker

import (
	"context"
	"errors"
	"time"
)

// Pause waits for this long. If ctx ends first, it returns the cause of that.
func Pause(ctx context.Context, length time.Duration) error {
	select {
	case <-time.After(length):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// Interruption is the context.Canceled of a wait, with the words of what was being waited out.
type Interruption struct{ Cause error }

func (i Interruption) Error() string { return i.Cause.Error() }

func (i Interruption) Unwrap() error { return i.Cause }

// Is makes it a context.Canceled.
func (Interruption) Is(target error) bool { return target == context.Canceled }

// KeepCause returns an Interruption if err is a bare context.Canceled that has cut the wait for a cause short.
// Otherwise it returns err.
func KeepCause(err, cause error) error {
	if cause == nil || !IsBareCancel(err) {
		return err
	}
	return Interruption{cause}
}

// IsBareCancel reports whether an error says only that the run has ended.
func IsBareCancel(err error) bool {
	_, hasCause := errors.AsType[Interruption](err)
	return errors.Is(err, context.Canceled) && !hasCause
}

// Outlast returns a context that ends only a grace after ctx does. It is for tidying up, which may take
// its time in an ordinary run, but must not hold up Ctrl-C for long.
func Outlast(ctx context.Context, grace time.Duration) (context.Context, context.CancelFunc) {
	later, cancel := context.WithCancel(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() {
		_ = Pause(later, grace) // it ends early only if all is done
		cancel()
	})
	return later, func() {
		stop()
		cancel()
	}
}
