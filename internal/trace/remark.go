package trace

// Commands alone do not tell how a run went: their data is hidden, and much fails outside
// of them. So the trace also has remarks. They are English, and hold no personal data.

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"sync"
)

// Topic is what a remark is about. It is the remark's first words.
type Topic string

// The topics.
const (
	Start    Topic = "start"    // the release, the system and the command
	Source   Topic = "source"   // where the cards come from
	Readers  Topic = "readers"  // or terminals, and what they hold
	Contents Topic = "contents" // of a Konnektor's terminals
	Failure  Topic = "failure"  // outside a command
	Repeat   Topic = "asked again"
	NewStart Topic = "new start"
	Smaller  Topic = "smaller reads"
	Waiting  Topic = "waiting" // watch can read no card
	Ready    Topic = "ready"   // it can
	Warning  Topic = "warning"
	Omission Topic = "not checked" // what a flag, the source or the command has left out
	LeftOut  Topic = "left out"    // how many polls
	Result   Topic = "result"      // the Outcome of one card among several
	End      Topic = "end"         // the Outcome of the run

	// These say more of the remark that follows them.
	Remedy   Topic = "remedy"    // what egk has told the user to do
	FailedAt Topic = "failed at" // the card's file
)

// Topics lists them all.
var Topics = []Topic{
	Start, Source, Readers, Contents, Failure, Repeat, NewStart, Smaller, Waiting, Ready, Warning, Omission, Result, End,
	LeftOut, Remedy, FailedAt,
}

// Remark is a line of the trace that is no command.
type Remark struct {
	Topic Topic
	Text  string
}

// MaxRemark bounds a remark's text.
const MaxRemark = 2000

// Line returns the remark as it is written. It ends in a mark too, as a mail program may wrap it.
func (r Remark) Line() string {
	text := strings.Join(strings.Fields(strings.ReplaceAll(r.Text, MarkRemarkEnd, "+")), " ")
	text = strings.ToValidUTF8(text[:min(len(text), MaxRemark)], "?")
	return fmt.Sprintf("%s%s: %s %s\n", MarkRemark, r.Topic, text, MarkRemarkEnd)
}

// IsTrace reports whether a text begins as a trace does. One that was begun anew in mid-run lacks its Start.
func IsTrace(text []byte) bool {
	return regexp.MustCompile(`^(?:T> |\* (?:reader |card\b|[\w. ]+: .*(?: \*| ms)\r?(?:\n|$)))`).Match(text)
}

// Outcome is what has come of a card or a run.
type Outcome struct {
	// Cards is the card's number, or how many a run has numbered.
	Cards  uint
	Status int    // the exit status
	File   string // that was found damaged
	Cause  string // in the words of the error
	// FailedAt and Remedy are remarks of their own, before the outcome's.
	FailedAt, Remedy string
}

func (o Outcome) text(topic Topic) string {
	text := fmt.Sprint("status ", o.Status)
	switch {
	case topic == Result:
		text = fmt.Sprintf("card %d, %s", o.Cards, text)
	case o.Cards > 0:
		text = fmt.Sprintf("cards %d, %s", o.Cards, text)
	}
	if o.File != "" {
		text += ", file " + o.File
	}
	if o.Cause != "" {
		text += ": " + o.Cause
	}
	return text
}

// Outcome reads the outcome of a Result or an End back.
func (r Remark) Outcome() (o Outcome, ok bool) {
	parts := outcomePattern().FindStringSubmatch(r.Text)
	if parts == nil || (r.Topic != Result && r.Topic != End) {
		return Outcome{}, false
	}
	cards, _ := strconv.ParseUint(parts[1], 10, 32) // without one, there are none
	status, _ := strconv.Atoi(parts[2])             // the pattern has checked it
	return Outcome{Cards: uint(cards), Status: status, File: parts[3], Cause: parts[4]}, true
}

var outcomePattern = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^(?:cards? (\d{1,9}), )?status (\d{1,3})(?:, file ([\w.]+))?(?:: (.*))?$`)
})

// Launch is what the Start of a run says.
type Launch struct{ Version, System, Command string }

// Launch reads a Start back.
func (r Remark) Launch() (l Launch, ok bool) {
	fields := strings.Split(strings.TrimPrefix(r.Text, "egk "), ", ")
	if r.Topic != Start || len(fields) != 3 {
		return Launch{}, false
	}
	return Launch{Version: fields[0], System: fields[1], Command: fields[2]}, true
}

// Card reads a Warning back. The number is 0 unless it is about one card among several.
func (r Remark) Card() (number uint, text string) {
	label, text, _ := strings.Cut(r.Text, ": ")
	digits, isCard := strings.CutPrefix(label, "card ")
	parsed, err := strconv.ParseUint(digits, 10, 32)
	if !isCard || err != nil {
		return 0, r.Text
	}
	return uint(parsed), text
}
