package deliver

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"egk/internal/sys/worker"
)

const (
	// maxWaitingLines bounds what waits for a file that has stalled.
	maxWaitingLines = 2048
	// AppendTimeout is how long the last lines of an Appender are waited for, as a rule.
	AppendTimeout = 3 * time.Second
	// abortedAppendTime is what its last lines get after a second Ctrl-C. That is enough for a sound disk.
	abortedAppendTime = 200 * time.Millisecond
)

// Appender writes a log or a trace beside the run, so that it holds up no card. While another program has the
// file open, the lines wait, if need be until the run ends.
type Appender struct {
	destination Destination
	onLost      func(card uint, why error)
	lines       chan line
	done        chan struct{}
	giveUp      context.CancelFunc
	// obstacle is what has kept some lines waiting until the end. The lines behind those are never tried.
	obstacle error
}

// line is what an Appender writes, and the number of the card that it is about, if any.
type line struct {
	card uint
	data []byte
}

// NewAppender starts one. onLost is told of each line that is not written, by any goroutine.
func NewAppender(sink Sink, timeout Timeout, onLost func(card uint, why error)) *Appender {
	ctx, giveUp := context.WithCancel(context.Background())
	a := &Appender{
		destination: Destination{Timeout: timeout, Sink: sink},
		onLost:      onLost,
		lines:       make(chan line, maxWaitingLines),
		done:        make(chan struct{}),
		giveUp:      giveUp,
	}
	go a.write(ctx)
	return a
}

// Add hands over whole lines, which are the Appender's from then on. It does not wait.
func (a *Appender) Add(card uint, data []byte) {
	select {
	case a.lines <- line{card, data}:
	default:
		a.onLost(card, a.destination.Timeout.noAnswer())
	}
}

// write writes the lines up to one without data. All that wait go in one write, as a slow disk takes as long
// for one as for many.
func (a *Appender) write(ctx context.Context) {
	defer close(a.done)
	for ended := false; !ended; {
		batch := []line{<-a.lines}
		for range len(a.lines) {
			batch = append(batch, <-a.lines)
		}
		if end := slices.IndexFunc(batch, func(l line) bool { return l.data == nil }); end >= 0 {
			batch = batch[:end]
			ended = true
		}
		a.writeBatch(ctx, batch)
	}
}

func (a *Appender) writeBatch(ctx context.Context, batch []line) {
	var data []byte
	for _, l := range batch {
		data = append(data, l.data...)
	}
	if data == nil {
		return
	}
	_, err := a.destination.Deliver(ctx, Card{Data: data})
	if err == nil {
		return
	}
	if wait, hasCause := errors.AsType[worker.Interruption](err); hasCause {
		a.obstacle = wait.Cause
	}
	if ctx.Err() != nil {
		err = cmp.Or(a.obstacle, a.destination.Timeout.noAnswer())
	}
	for _, l := range batch {
		a.onLost(l.card, err)
	}
}

// Close waits up to limit for the last lines, and only a moment after an abort. Any that is added later is
// dropped: a call that egk has left behind may still be traced.
func (a *Appender) Close(limit time.Duration) {
	defer time.AfterFunc(limit, a.giveUp).Stop()
	go func() {
		select {
		case <-a.destination.Timeout.Abort:
			time.AfterFunc(abortedAppendTime, a.giveUp)
		case <-a.done:
		}
	}()
	a.lines <- line{}
	<-a.done
	a.giveUp()
	a.destination.Close()
}
