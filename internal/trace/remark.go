package trace

// Commands alone do not tell how a run went: their data is hidden, and much fails outside
// of them. So the trace also has remarks. They are English, and hold no personal data.

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"sync"

	"egk/internal/lang"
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
	Result   Topic = "result" // the Outcome of one card among several
	End      Topic = "end"    // the Outcome of the run
)

// Topics lists them all.
var Topics = []Topic{
	Start, Source, Readers, Contents, Failure, Repeat, NewStart, Smaller, Waiting, Ready, Warning, Result, End,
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

// Outcome is what has come of a card or a run.
type Outcome struct {
	// Cards is the card's number, or how many a run has numbered.
	Cards  uint
	Status int    // the exit status
	File   string // that was found damaged
	Cause  string // in the words of the error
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

// serialNumber matches an ICCSN, which an error may quote of an SMC-B.
var serialNumber = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\d{20}`) })

// Remark adds a remark. The reader is "" if it concerns none.
func (t *Tracer) Remark(reader string, topic Topic, text string) {
	if t != nil {
		t.print(reader, Remark{topic, serialNumber().ReplaceAllString(text, "…")}.Line())
	}
}

// Warnings adds a remark for each.
func (t *Tracer) Warnings(messages []lang.Text) {
	for _, message := range messages {
		t.Remark("", Warning, message.String())
	}
}

// Result adds the outcome of one card among several. A later one for the same card replaces an earlier.
func (t *Tracer) Result(reader string, number uint, o Outcome) {
	if t == nil {
		return
	}
	t.mu.Lock()
	t.cards = max(t.cards, number)
	t.mu.Unlock()
	o.Cards = number
	t.Remark(reader, Result, o.text(Result))
}

// End adds the outcome of the run.
func (t *Tracer) End(o Outcome) {
	if t == nil {
		return
	}
	t.mu.Lock()
	o.Cards = t.cards
	t.mu.Unlock()
	t.Remark("", End, o.text(End))
}

// maxSubjects bounds what is remembered of a driver that makes up names.
const maxSubjects = 1024

// RemarkOnChange is Remark for what egk asks about again and again. It leaves out what was the last word on
// the same subject. An empty text says that this no longer holds.
func (t *Tracer) RemarkOnChange(reader string, topic Topic, subject, text string) {
	if t == nil {
		return
	}
	key := subjectKey{reader, topic, subject}
	t.mu.Lock()
	isNews := t.lastRemarks[key] != text
	if len(t.lastRemarks) > maxSubjects {
		clear(t.lastRemarks)
	}
	t.lastRemarks[key] = text
	t.mu.Unlock()
	if isNews && text != "" {
		t.Remark(reader, topic, text)
	}
}

// subjectKey is what a remark that may repeat is about.
type subjectKey struct {
	reader  string
	topic   Topic
	subject string
}

// Attempt traces the failure of a step outside a command, such as "connecting". It passes over nil, and the
// end of the run.
func (t *Tracer) Attempt(reader, step string, err error) {
	if t == nil || errors.Is(err, context.Canceled) {
		return
	}
	text := ""
	if err != nil {
		text = fmt.Sprintf("%s: %v", step, err)
	}
	t.RemarkOnChange(reader, Failure, step, text)
}
