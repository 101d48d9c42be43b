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

// message is a text, and a pause before it.
type message struct {
	pause time.Duration
	text  string
}

// Write queues a text, and waits a moment for it to be written. It never fails, as there is nowhere else to
// complain.
func (b *stderrQueue) Write(text []byte) (int, error) {
	empty, frozen := b.add(message{text: string(text)})
	if frozen {
		return len(text), nil
	}
	select {
	case <-empty:
	case <-time.After(frozenAfter):
		b.mu.Lock()
		b.frozen = b.empty != nil
		b.mu.Unlock()
	}
	return len(text), nil
}

// add queues a message, and does not wait. It makes room by dropping the oldest, as the last words matter
// most.
func (b *stderrQueue) add(p message) (empty <-chan struct{}, frozen bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.waiting = append(b.waiting, p)
	b.size += p.size()
	for b.size > maxQueued && len(b.waiting) > 1 {
		b.dropped += strings.Count(b.takeFirst().text, "\n")
	}
	if b.empty == nil {
		b.empty = make(chan struct{})
		go b.drain()
	}
	return b.empty, b.frozen
}

// size returns what it takes to keep a message, so that even bells alone fill the queue.
func (p message) size() int {
	const overhead = 64
	return len(p.text) + overhead
}

func (b *stderrQueue) takeFirst() message {
	first := b.waiting[0]
	b.waiting = b.waiting[1:]
	b.size -= first.size()
	return first
}

func (b *stderrQueue) drain() {
	for p, more := b.next(); more; p, more = b.next() {
		time.Sleep(p.pause)
		_, _ = io.WriteString(b.out, p.text) // see Write
	}
}

func (b *stderrQueue) next() (p message, more bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch {
	case b.dropped > 0:
		gap := b.language.Sprintf("warning: %d lines are left out here, as stderr took no output", b.dropped)
		b.dropped = 0
		return message{text: gap + "\n"}, true
	case len(b.waiting) > 0:
		return b.takeFirst(), true
	default:
		close(b.empty)
		b.empty = nil
		b.waiting = nil
		b.frozen = false
		return message{}, false
	}
}

// flush waits until all is written, but not for long once ctx has ended.
func (b *stderrQueue) flush(ctx context.Context) {
	b.mu.Lock()
	empty := b.empty
	b.mu.Unlock()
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
