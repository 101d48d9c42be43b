package worker

import "context"

// Result is what a call has returned.
type Result[T any] struct {
	Value T
	Err   error
}

// Aside runs a call that cannot be interrupted, so that its caller can stop waiting for it.
// It may then still be running: it must own all the memory that it writes to.
func Aside[T any](call func() (T, error)) <-chan Result[T] {
	done := make(chan Result[T], 1)
	go func() {
		value, err := call()
		done <- Result[T]{value, err}
	}()
	return done
}

// Interruptible runs a call aside, and stops waiting for it when ctx ends. That lets Ctrl-C end
// a wait on a pipe or the keyboard.
func Interruptible[T any](ctx context.Context, call func() (T, error)) (T, error) {
	select {
	case result := <-Aside(call):
		return result.Value, result.Err
	case <-ctx.Done():
		var none T
		return none, context.Cause(ctx)
	}
}
