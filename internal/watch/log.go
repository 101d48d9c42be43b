package watch

import (
	"context"
	"encoding/json"
	"time"

	"egk/internal/console"
	"egk/internal/deliver"
	"egk/internal/failure"
	"egk/internal/lang"
	"egk/internal/ledger"
)

// logLine is a line of --log. But for the ICCSN, it holds no personal data.
type logLine struct {
	Number       uint     `json:"number"`
	At           string   `json:"at"`
	Reader       string   `json:"reader"`
	Status       int      `json:"status"`
	Error        string   `json:"error,omitempty"`
	Warnings     []string `json:"warnings,omitempty"`
	ICCSN        string   `json:"iccsn,omitempty"`
	SameAs       uint     `json:"same_as,omitempty"`
	SamePersonAs uint     `json:"same_person_as,omitempty"`
}

func lineOf(e *ledger.Entry) logLine {
	line := logLine{
		Number: e.Number, At: e.At.Format(time.RFC3339), Reader: e.Slot, Status: failure.Status(e.Err()), ICCSN: e.ICCSN,
	}
	for _, reason := range e.Reasons() {
		switch reason.Kind {
		case ledger.Failure:
			line.Error = reason.Text.String()
		case ledger.Warning:
			line.Warnings = append(line.Warnings, reason.Code)
		case ledger.Double:
			line.SameAs = reason.Card
		case ledger.SamePerson:
			line.SamePersonAs = reason.Card
		case ledger.Loss: // it says nothing of the card
		case ledger.ReadLater, ledger.Successor: // these come after the line has been written
		}
	}
	return line
}

// cardLog is the file of --log. The zero one takes any card, and writes nothing.
type cardLog struct{ lines *deliver.Appender }

func startLog(j Job) cardLog {
	if j.Log == nil {
		return cardLog{}
	}
	warn := func(card uint, why error) {
		j.Audience.Console.Say("warning: card %d is not in the log: %v", card, why)
	}
	timeout := deliver.Timeout{Name: lang.Path(j.LogName), OnDelay: j.Audience.Console.ReportWait, Abort: j.Abort}
	return cardLog{deliver.NewAppender(j.Log, timeout, warn)}
}

// add hands a card's line to the writer, and does not wait.
func (l cardLog) add(e *ledger.Entry) {
	if l.lines != nil {
		data, _ := json.Marshal(lineOf(e)) // it has only numbers and strings
		l.lines.Add(e.Number, append(data, '\n'))
	}
}

func (l cardLog) close(ctx context.Context) {
	if l.lines != nil {
		l.lines.Close(console.TimeToAppend(ctx))
	}
}
