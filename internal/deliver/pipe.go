package deliver

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"sync/atomic"
	"syscall"
	"time"

	"egk/internal/format"
	"egk/internal/lang"
	"egk/internal/sys/safefile"
)

// ErrNoReader reports a named pipe that no program reads. It is only ever wrapped in a sentence.
var ErrNoReader = errors.New("no reader")

// Pipe is a named pipe or a device. It stays open between cards, as its reader would
// take a close for the end.
type Pipe struct {
	path string
	// named is set if another reader can come. One of an inherited pipe, such as /dev/fd/63, cannot.
	named  bool
	stream Stream
	// file is the open pipe, or nil. It is atomic, as Close must not wait for a write that hangs.
	file atomic.Pointer[os.File]
}

// NewPipe returns the sink for a pipe or a device. It opens nothing yet, so the reader may come later.
func NewPipe(path string, f format.Format) *Pipe {
	_, inherited := safefile.Descriptor(path)
	info, err := os.Stat(path)
	isPipe := err == nil && info.Mode()&fs.ModeNamedPipe != 0
	return &Pipe{path: path, named: isPipe && !inherited, stream: Stream{Format: f}}
}

// open opens the pipe if need be. It fails where an ordinary open would wait for a reader, beyond any signal.
func (p *Pipe) open() error {
	if p.file.Load() != nil {
		return nil
	}
	flags := os.O_WRONLY | os.O_APPEND
	if p.named {
		flags |= syscall.O_NONBLOCK
	}
	f, err := os.OpenFile(p.path, flags, 0)
	if err != nil {
		return err
	}
	p.file.Store(f)
	return nil
}

// Deliver writes a record, or has it wait for the next reader if one has left. What that one has not read
// stays in the open pipe.
func (p *Pipe) Deliver(ctx context.Context, card Card) (string, error) {
	err := OutputError(p.open())
	if err == nil {
		p.stream.Out = p.file.Load()
		_, err = p.stream.Deliver(ctx, card)
	}
	lacksReader := errors.Is(err, syscall.ENXIO) || errors.Is(err, syscall.EPIPE)
	if !p.named || !lacksReader {
		return "", err
	}
	timeUp := func(limit time.Duration) error {
		return lang.Wrap(ErrNoReader, "no program has read the pipe %s within %v", lang.Path(p.path), limit)
	}
	return "", retryable{error: lang.Wrap(ErrNoReader, "no program reads the pipe %s", lang.Path(p.path)), timeUp: timeUp}
}

// Close gives the reader the end of its input, even one that has waited for a card in vain.
func (p *Pipe) Close() {
	if p.named {
		_ = p.open() // without a reader, there is nobody to tell
	}
	if f := p.file.Load(); f != nil {
		_ = f.Close() // each write has told of its failure
	}
}
