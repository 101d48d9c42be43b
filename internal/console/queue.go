package console

import (
	"context"
	"io"
	"strings"
	"sync"
	"time"

	"egk/internal/lang"
)

const (
	// maxQueued is the most that waits. It has room for the messages of a day, or the traces of some hundred cards.
	maxQueued = 1 << 20
	// frozenAfter is how long a write is waited for. Until then, messages keep their place among the data.
	frozenAfter = 100 * time.Millisecond
	// flushTimeout is how long a run that a signal has ended waits for its terminal.
	flushTimeout = time.Second
)

// stderrQueue is stderr, which must hold up no card. A terminal takes no output after Ctrl-S,
// or while text is selected in a Windows console. Messages then wait here, in order.
type stderrQueue struct {
	out      io.Writer
	language lang.Language

	mu      sync.Mutex
	waiting []message
	size    int
	dropped int           // lines, since the last piece that was written
	empty   chan struct{} // closed once all is written; nil if that is so
	frozen  bool          // a write has been waited for in vain
}

// message is a text that waits.
type message struct {
	text  string
	stale time.Time // when it is no longer worth writing; the zero time for words, which always are
}

// Write queues a text, and waits a moment for it to be written. It never fails, as there is nowhere else to
// complain.
func (q *stderrQueue) Write(text []byte) (int, error) {
	empty, frozen := q.add(message{text: string(text)})
	if frozen {
		return len(text), nil
	}
	select {
	case <-empty:
	case <-time.After(frozenAfter):
		q.mu.Lock()
		q.frozen = q.empty != nil
		q.mu.Unlock()
	}
	return len(text), nil
}

// add queues a message, and does not wait. It makes room by dropping the oldest, as the last words matter
// most.
func (q *stderrQueue) add(m message) (empty <-chan struct{}, frozen bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.waiting = append(q.waiting, m)
	q.size += m.size()
	for q.size > maxQueued && len(q.waiting) > 1 {
		q.dropped += strings.Count(q.takeFirst().text, "\n")
	}
	if q.empty == nil {
		q.empty = make(chan struct{})
		go q.drain()
	}
	return q.empty, q.frozen
}

// size returns what it takes to keep a message, so that even bells alone fill the queue.
func (m message) size() int {
	const overhead = 64
	return len(m.text) + overhead
}

func (q *stderrQueue) takeFirst() message {
	first := q.waiting[0]
	q.waiting = q.waiting[1:]
	q.size -= first.size()
	return first
}

func (q *stderrQueue) drain() {
	for m, more := q.next(); more; m, more = q.next() {
		if m.stale.IsZero() || time.Now().Before(m.stale) {
			_, _ = io.WriteString(q.out, m.text) // see Write
		}
	}
}

func (q *stderrQueue) next() (m message, more bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	switch {
	case q.dropped > 0:
		gap := q.language.Sprintf("warning: %d lines are left out here, as stderr took no output", q.dropped)
		q.dropped = 0
		return message{text: gap + "\n"}, true
	case len(q.waiting) > 0:
		return q.takeFirst(), true
	default:
		close(q.empty)
		q.empty = nil
		q.waiting = nil
		q.frozen = false
		return message{}, false
	}
}

// flush waits until all is written, but not for long once ctx has ended.
func (q *stderrQueue) flush(ctx context.Context) {
	q.mu.Lock()
	empty := q.empty
	q.mu.Unlock()
	if empty == nil {
		return
	}
	select {
	case <-empty:
		return
	case <-ctx.Done():
	}
	select {
	case <-empty:
	case <-time.After(flushTimeout):
	}
}
