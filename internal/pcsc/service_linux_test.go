//go:build linux

package pcsc

import (
	"errors"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ebitengine/purego"

	"egk/internal/sys/worker"
)

// Each call that hangs keeps a thread, until the service answers again.
func TestAServiceThatHangsKeepsOnlyAFewThreads(t *testing.T) {
	var calls atomic.Int32
	answers := make(chan struct{})
	hangs := purego.NewCallback(func(_, _, _, _ uintptr) uintptr {
		calls.Add(1)
		<-answers
		return 0
	})
	defer func(original func() (*library, error)) { load = original }(load)
	load = func() (*library, error) { return &library{establishContext: function(hangs)}, nil }

	service := &Service{Timeout: 5 * time.Millisecond}
	for range 20 {
		if _, err := service.Monitor(t.Context()); !errors.Is(err, worker.ErrTimeout) {
			t.Fatalf("got %v, want a timeout", err)
		}
		if _, err := service.Card(t.Context(), Reader{Name: "reader"}); err == nil {
			t.Fatal("got a card, want an error")
		}
	}
	if got, want := calls.Load(), int32(4); got > want {
		t.Errorf("%d calls hang, want at most %d", got, want)
	}

	close(answers)
	service.Timeout = time.Minute
	monitor, err := service.Monitor(t.Context())
	if err != nil {
		t.Fatalf("got %v once the service answers, want a monitor", err)
	}
	monitor.Close()
}
