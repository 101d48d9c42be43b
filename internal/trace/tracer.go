package trace

import (
	"fmt"
	"io"
	"strings"
	"sync"
	"time"

	"egk/internal/apdu"
)

// Tracer prints the exchanges of any number of readers. A nil Tracer prints nothing.
type Tracer struct {
	out      io.Writer
	withData bool

	mu     sync.Mutex
	reader string // of the last line
}

// New returns a tracer that writes to out.
func New(out io.Writer, withData bool) *Tracer { return &Tracer{out: out, withData: withData} }

// Card announces a card, and traces the commands to it. The ATR may be nil.
func (t *Tracer) Card(reader string, atr []byte, next apdu.Transmitter) apdu.Transmitter {
	if t == nil {
		return next
	}
	t.print(reader, Announcement(atr))
	return t.wrap(reader, false, next)
}

// Terminal traces the commands to a terminal.
func (t *Tracer) Terminal(reader string, next apdu.Transmitter) apdu.Transmitter {
	if t == nil {
		return next
	}
	return t.wrap(reader, true, next)
}

func (t *Tracer) wrap(reader string, terminal bool, next apdu.Transmitter) apdu.Transmitter {
	var annotator Annotator
	return apdu.TransmitFunc(func(command []byte) ([]byte, error) {
		started := time.Now()
		answer, err := next.Transmit(command)
		// Even a coarse clock must leave a time to print.
		e := Exchange{Terminal: terminal, Command: command, Answer: answer, Elapsed: max(time.Since(started), 1)}
		if err != nil {
			e.Failure = err.Error()
		}
		t.print(reader, Format(e, annotator.Annotate(e), t.withData))
		return answer, err
	})
}

func (t *Tracer) print(reader, lines string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if reader != t.reader {
		t.reader, lines = reader, fmt.Sprintf("%s%s\n%s", MarkReader, strings.ToValidUTF8(reader, "?"), lines)
	}
	_, _ = io.WriteString(t.out, lines) // a read must not fail for its trace
}
