package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"egk/internal/deliver"
	"egk/internal/failure"
	"egk/internal/format"
	"egk/internal/sys/safefile"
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
}

// withDelivery completes the line of a card that has been read.
func withDelivery(line logLine, misses []deliver.Miss) logLine {
	var failures []string
	for _, miss := range misses {
		form := "not delivered to %s: %v"
		if deliver.MayHaveArrived(miss.Err) {
			form = "may have arrived at %s: %v"
		}
		failures = append(failures, fmt.Sprintf(form, miss.Place, miss.Err))
		line.Status = failure.StatusOther
	}
	line.Error = strings.Join(failures, "; ")
	return line
}

const (
	// maxUnlogged bounds the lines that wait for a log which has stalled.
	maxUnlogged = 1024
	// logPatience is for a log that another program has open, and for the last lines of a run.
	logPatience = 3 * time.Second
)

// cardLog is the file of --log. It is written beside the run, so it holds up no card.
// A nil one takes any line, and writes none.
type cardLog struct {
	*console
	place  deliver.Place
	lines  chan deliver.Card
	done   chan struct{}
	giveUp context.CancelFunc
}

// openLog returns nil without the flag.
func (f *watchFlags) openLog(ctx context.Context) (*cardLog, error) {
	if !f.cmd.Flags().Changed("log") {
		return nil, nil
	}
	if f.log == "" {
		return nil, failure.Usagef("%s needs a file", "--log")
	}
	to, err := deliver.Within(ctx, f.drive(f.log), f.logDestination)
	if err != nil {
		return nil, err
	}
	writing, giveUp := context.WithCancel(context.Background())
	log := &cardLog{
		console: f.console,
		place:   deliver.Place{Bound: deliver.Bound{Name: f.log, Delayed: f.tellOfWait}, To: to, Patience: logPatience},
		lines:   make(chan deliver.Card, maxUnlogged),
		done:    make(chan struct{}),
		giveUp:  giveUp,
	}
	go log.write(writing)
	return log, nil
}

func (f *watchFlags) logDestination() (deliver.Destination, error) {
	switch kindOf(f.log) {
	case stdoutFile:
		return &deliver.Stream{Out: f.Stdout}, nil
	case streamFile:
		return deliver.NewPipe(f.log, format.Format{}), nil
	case diskFile:
	}
	for _, other := range []string{f.to.file, f.to.gdtPath(), f.from.flagOrVariable("konnektor", "EGK_KONNEKTOR")} {
		if other != "" && safefile.Same(f.log, other) {
			return nil, failure.Usagef("--log needs a file of its own")
		}
	}
	file := f.disk().Lines(f.log)
	return file, file.Open()
}

// add does not wait.
func (l *cardLog) add(line logLine) {
	if l == nil {
		return
	}
	data, _ := json.Marshal(line) // it has only numbers and strings
	select {
	case l.lines <- deliver.Card{Number: line.Number, Data: append(data, '\n')}:
	default:
		l.say("warning: card %d is not in the log: %s does not answer", line.Number, l.place.Name)
	}
}

func (l *cardLog) write(ctx context.Context) {
	defer close(l.done)
	for line := range l.lines {
		switch _, err := l.place.Deliver(ctx, line); {
		case errors.Is(err, context.Canceled):
			l.say("warning: card %d is not in the log: %s does not answer", line.Number, l.place.Name)
		case err != nil:
			l.say("warning: card %d is not in the log: %v", line.Number, err)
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
	l.place.Close()
}
