package ledger

import (
	"regexp"
	"strings"
	"time"

	"egk/internal/console"
	"egk/internal/format"
	"egk/internal/lang"
)

// List gathers the closing words for the file of --list. A nil List takes anything.
type List struct {
	console *console.Console
	lines   []string
}

// NewList returns an empty list in the language of the messages.
func NewList(c *console.Console) *List { return &List{console: c} }

// Add adds lines.
func (l *List) Add(lines ...lang.Text) {
	if l == nil {
		return
	}
	for _, line := range lines {
		l.lines = append(l.lines, line.In(l.console.Language.Stderr))
	}
}

// AddFailure adds what the user is told of an error, unless that is nil.
func (l *List) AddFailure(err error) {
	if l != nil && err != nil {
		l.lines = append(l.lines, l.console.Describe(err)...)
	}
}

// Text returns the lines under one with the command and the time. An empty line parts them from the next run's.
func (l *List) Text(now time.Time) []byte {
	var text strings.Builder
	date := lang.DateOf(now).In(l.console.Language.Stderr)
	text.WriteString(l.console.Situation.Command + ", " + date + " " + now.Format("15:04") + "\n")
	for _, line := range l.lines {
		text.WriteString(format.Plain(line) + "\n")
	}
	return []byte(text.String() + "\n")
}

// IsList reports whether a text has the line that starts the list of some run.
func IsList(text []byte) bool {
	return regexp.MustCompile(`(?m)^egk \w+, [0-9.-]{10} \d\d:\d\d\r?$`).Match(text)
}
