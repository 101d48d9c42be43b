package watch

import (
	"context"
	"encoding/json"
	"time"

	"egk/internal/console"
	"egk/internal/deliver"
	"egk/internal/failure"
	"egk/internal/lang"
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
	err := e.err()
	line := logLine{
		Number: e.number, At: e.at.Format(time.RFC3339), Reader: e.slot,
		Status: failure.Status(err), ICCSN: e.iccsn, SameAs: e.sameAs,
	}
	if err != nil {
		line.Error = err.Error()
	}
	for _, warning := range e.warnings {
		line.Warnings = append(line.Warnings, warning.Code)
	}
	return line
}

// cardLog is the file of --log. The zero one takes any card, and writes nothing.
type cardLog struct{ lines *deliver.Appender }

func startLog(j Job) cardLog {
	if j.Log == nil {
		return cardLog{}
	}
	warn := func(card uint, why error) { j.Console.Say("warning: card %d is not in the log: %v", card, why) }
	timeout := deliver.Timeout{Name: lang.Path(j.LogName), OnDelay: j.Console.ReportWait, Abort: j.Abort}
	return cardLog{deliver.NewAppender(j.Log, timeout, warn)}
}

// add hands a card's line to the writer, and does not wait.
func (l cardLog) add(e *entry) {
	if l.lines != nil {
		data, _ := json.Marshal(lineOf(e)) // it has only numbers and strings
		l.lines.Add(e.number, append(data, '\n'))
	}
}

func (l cardLog) close(ctx context.Context) {
	if l.lines != nil {
		l.lines.Close(console.TimeToAppend(ctx))
	}
}
