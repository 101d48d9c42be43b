//go:build unix

package console

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

// timedScreen notes when each text has come.
type timedScreen struct {
	started time.Time
	shown   []string
}

func (s *timedScreen) Write(text []byte) (int, error) {
	s.shown = append(s.shown, fmt.Sprintf("%v %q", time.Since(s.started), text))
	return len(text), nil
}

func TestASoundDelaysNoWordAndIsDroppedWhenStale(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		screen := &timedScreen{started: time.Now()}
		c := New(nil, nil, screen, func(string) string { return "" }, "")
		for range 60 {
			c.Play(SoundFailure)
		}
		synctest.Wait()
		c.SayLine("last words")
		c.Flush(t.Context())
		want := []string{`0s "\a"`, `0s "last words\n"`, `200ms "\a"`, `400ms "\a"`}
		if len(screen.shown) < len(want) || !slices.Equal(screen.shown[:len(want)], want) {
			t.Errorf("got %v, want it to start with %v", screen.shown, want)
		}
		if took, bells := time.Since(screen.started), len(screen.shown)-1; took > 3*time.Second || bells%3 != 0 {
			t.Errorf("got %d bells in %v, want whole sounds, and none that starts after 2 s", bells, took)
		}
	})
}

func TestAfterCtrlCOnlyTheSoundThatHasBegunIsPlayed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		played := 0
		p := &player{play: func(Sound) { played++; time.Sleep(time.Millisecond) }}
		p.add(SoundGood)
		synctest.Wait()
		for range 1000 {
			p.add(SoundGood)
		}
		waiting := len(p.waiting)
		signalled, cancel := context.WithCancel(t.Context())
		cancel()
		p.flush(signalled)
		if played != 1 || waiting > 100 {
			t.Errorf("%d sounds were played and %d kept, want one, and a few", played, waiting)
		}
	})
}
