package watch

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"egk/internal/console"
	"egk/internal/deliver"
	"egk/internal/failure"
)

// logLine is a line of --log. But for the ICCSN, it holds no personal data.
type logLine struct {
	Number   uint     `json:"number"`
	At       string   `json:"at"`
	Reader   string   `json:"reader"`
	Status   int      `json:"status"`
	Error    string   `json:"error,omitempty"`
	Warnings []string `json:"warnings,omitempty"`
	ICCSN    string   `json:"iccsn,omitempty"`
	SameAs   uint     `json:"same_as,omitempty"`
}

func lineOf(e *entry) logLine {
	line := logLine{
		Number: e.number, At: e.at.Format(time.RFC3339), Reader: e.slot,
		Status: failure.Status(e.err()), ICCSN: e.iccsn, SameAs: e.sameAs,
	}
	if err := e.err(); err != nil {
		line.Error = err.Error()
	}
	for _, warning := range e.warnings {
		line.Warnings = append(line.Warnings, warning.Code)
	}
	return line
}

const (
	// maxUnlogged bounds the lines that wait for a log which has stalled.
	maxUnlogged = 1024
	// logTimeout is for a log that another program has open, and for the last lines of a run.
	logTimeout = 3 * time.Second
)

// cardLog is the file of --log. It is written beside the run, so it holds up no card.
// A nil one takes any line, and writes none.
type cardLog struct {
	console     *console.Console
	destination deliver.Destination
	lines       chan deliver.Card
	done        chan struct{}
	giveUp      context.CancelFunc
}

// startLog returns the job's log, or nil if it has none.
func startLog(j Job) *cardLog {
	if j.Log == nil {
		return nil
	}
	writing, giveUp := context.WithCancel(context.Background())
	timeout := deliver.Timeout{Name: j.LogName, OnDelay: j.Console.ReportWait}
	log := &cardLog{
		console:     j.Console,
		destination: deliver.Destination{Timeout: timeout, Sink: j.Log, BusyTimeout: logTimeout},
		lines:       make(chan deliver.Card, maxUnlogged),
		done:        make(chan struct{}),
		giveUp:      giveUp,
	}
	go log.write(writing)
	return log
}

// add hands a card's line to the writer, and does not wait.
func (l *cardLog) add(e *entry) {
	if l == nil {
		return
	}
	data, _ := json.Marshal(lineOf(e)) // it has only numbers and strings
	select {
	case l.lines <- deliver.Card{Number: e.number, Data: append(data, '\n')}:
	default:
		l.warn([]uint{e.number}, context.Canceled)
	}
}

// write writes the lines. All that wait go in one write, as a slow disk takes as long for one as for many.
func (l *cardLog) write(ctx context.Context) {
	defer close(l.done)
	for first := range l.lines {
		data := first.Data
		numbers := []uint{first.Number}
		for range len(l.lines) {
			next := <-l.lines
			data = append(data, next.Data...)
			numbers = append(numbers, next.Number)
		}
		_, err := l.destination.Deliver(ctx, deliver.Card{Data: data})
		if err != nil {
			l.warn(numbers, err)
		}
	}
}

// warn tells of cards that are not in the log.
func (l *cardLog) warn(numbers []uint, err error) {
	for _, number := range numbers {
		if errors.Is(err, context.Canceled) {
			l.console.Say("warning: card %d is not in the log: %s does not answer", number, l.destination.Timeout.Name)
		} else {
			l.console.Say("warning: card %d is not in the log: %v", number, err)
		}
	}
}

// close waits up to limit for the last lines.
func (l *cardLog) close(limit time.Duration) {
	if l == nil {
		return
	}
	close(l.lines)
	defer time.AfterFunc(limit, l.giveUp).Stop()
	<-l.done
	l.giveUp()
	l.destination.Close()
}
