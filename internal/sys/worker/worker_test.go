package worker

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"
)

func TestHungCall(t *testing.T) {
	w, release, cleaned := Start(), make(chan struct{}), make(chan struct{})
	if n, err := Call(t.Context(), w, time.Minute, func() (int, error) { return 7, nil }); n != 7 || err != nil {
		t.Fatalf("got %d, %v; want 7", n, err)
	}
	_, err := Call(t.Context(), w, 50*time.Millisecond, func() (int, error) { <-release; return 0, nil })
	if !errors.Is(err, ErrTimeout) {
		t.Fatalf("a hung call gave %v", err)
	}
	if _, err := Call(t.Context(), w, time.Hour, func() (int, error) { return 0, nil }); !errors.Is(err, ErrTimeout) {
		t.Fatalf("the call behind it gave %v", err)
	}
	if w.Stop(time.Hour, func() { close(cleaned) }) {
		t.Fatal("Stop ran beside the hung call")
	}
	close(release)
	<-cleaned
}

func TestCancelledCallIsAwaitedByStop(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	w, finished, afterwards := Start(), false, false
	_, err := Call(ctx, w, time.Minute, func() (int, error) {
		cancel()
		time.Sleep(50 * time.Millisecond)
		finished = true
		return 0, nil
	})
	if !errors.Is(err, context.Canceled) || !w.Stop(time.Minute, func() { afterwards = finished }) || !afterwards {
		t.Errorf("error %v, stopped after the call: %v", err, afterwards)
	}
}

func TestTidyingUpOutlastsItsContextOnlyByTheGrace(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, interrupt := context.WithTimeout(t.Context(), time.Minute)
		defer interrupt()
		later, cancel := Outlast(ctx, 2*time.Second)
		defer cancel()
		started := time.Now()
		<-later.Done()
		if took := time.Since(started); took != time.Minute+2*time.Second {
			t.Errorf("it ended after %v, want 2 s after its context", took)
		}
	})
}
