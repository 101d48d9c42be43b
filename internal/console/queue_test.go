package console

import (
	"bytes"
	"context"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// frozenScreen is a terminal that takes no output until it thaws.
type frozenScreen struct {
	data bytes.Buffer
	thaw chan struct{}
}

func (f *frozenScreen) Write(text []byte) (int, error) {
	<-f.thaw
	return f.data.Write(text)
}

func TestABacklogIsBoundedAndKeepsTheLastWords(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const lines = 100_000
		screen := &frozenScreen{thaw: make(chan struct{})}
		b := &stderrQueue{out: screen}
		for number := range lines {
			_, _ = fmt.Fprintf(b, "line %d\n", number)
		}
		signalled, cancel := context.WithCancel(t.Context())
		cancel()
		b.flush(signalled) // it must return
		close(screen.thaw)
		b.flush(t.Context())

		told := strings.Split(strings.TrimSpace(screen.data.String()), "\n")
		wantGap := fmt.Sprintf("warning: %d lines are left out here", lines-len(told)+1)
		if screen.data.Len() > maxQueued || !strings.HasPrefix(told[1], wantGap) || told[len(told)-1] != "line 99999" {
			t.Errorf("got %q, %q … %q; want the first line, %q and the last", told[0], told[1], told[len(told)-1], wantGap)
		}
	})
}

func TestAFrozenTerminalIsWaitedForOnlyOnceAndLosesNoLongMessage(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		screen := &frozenScreen{thaw: make(chan struct{})}
		q := &stderrQueue{out: screen}
		started := time.Now()
		for range 100 {
			_, _ = fmt.Fprintln(q, "line")
		}
		long := strings.Repeat("x", 2<<20)
		_, _ = fmt.Fprint(q, long)
		took := time.Since(started)
		close(screen.thaw)
		q.flush(t.Context())
		if took > time.Second || !strings.HasSuffix(screen.data.String(), long) {
			t.Errorf("writing took %v, and %d bytes came; want a moment, and the last message", took, screen.data.Len())
		}
	})
}
