package pcsc

import (
	"context"
	"errors"
	"runtime"
	"time"

	"egk/internal/sys/worker"
)

// session is a context of the library with the worker that uses it.
type session struct {
	library *library
	worker  *worker.Worker
	timeout time.Duration
	context handle // written by the worker
	done    func() // is called once its last call has returned
}

// grace is how long closing waits for a call under way.
const grace = 2 * time.Second

func openSession(ctx context.Context, timeout time.Duration, done func()) (*session, error) {
	lib, err := load()
	if err != nil {
		done()
		return nil, err
	}
	s := &session{library: lib, worker: worker.Start(), timeout: timeout, done: done}
	err = s.do(ctx, timeout, func() (err error) {
		s.context, err = lib.newContext()
		return err
	})
	if err != nil {
		s.close(func() {})
		// pcscd says so at the first contact if it speaks another protocol.
		if runtime.GOOS == "linux" && errors.Is(err, codeServiceStopped) {
			return nil, ErrOtherVersion
		}
		return nil, ofService(err)
	}
	return s, nil
}

func (s *session) do(ctx context.Context, timeout time.Duration, f func() error) error {
	_, err := worker.Call(ctx, s.worker, timeout, func() (struct{}, error) { return struct{}{}, f() })
	return err
}

// states returns the readers of these names as they are now.
func (s *session) states(ctx context.Context, names []string) ([]Reader, error) {
	readers := make([]Reader, len(names))
	for i, name := range names {
		readers[i].Name = name
	}
	return worker.Call(ctx, s.worker, s.timeout, func() ([]Reader, error) {
		return s.library.statusChange(s.context, readers, 0)
	})
}

// close runs last and releases the context. Failures leave nothing to be done.
func (s *session) close(last func()) {
	s.worker.Stop(grace, func() {
		defer s.done()
		last()
		if s.context != 0 {
			_ = s.library.releaseContext.call(uintptr(s.context))
		}
	})
}
