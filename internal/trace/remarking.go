package trace

// How a Tracer adds remarks.

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"sync"

	"egk/internal/lang"
)

// serialNumber matches an ICCSN, which an error may quote of an SMC-B.
var serialNumber = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\d{20}`) })

// add writes the remarks that have a text, with nothing between them. The reader is "" if they concern none.
func (t *Tracer) add(reader string, remarks ...Remark) {
	if t == nil {
		return
	}
	var lines strings.Builder
	for _, r := range remarks {
		if r.Text != "" {
			lines.WriteString(Remark{r.Topic, serialNumber().ReplaceAllString(r.Text, "…")}.Line())
		}
	}
	t.print(reader, lines.String())
}

// Remark adds a remark. The reader is "" if it concerns none. Like all that a Tracer is told, it loses its paths.
func (t *Tracer) Remark(reader string, topic Topic, text lang.Text) {
	if t != nil {
		t.add(reader, Remark{topic, text.WithoutPaths()})
	}
}

// Advise adds a remark with its remedy, which may be the zero text.
func (t *Tracer) Advise(topic Topic, text, remedy lang.Text) {
	if t != nil {
		t.add("", Remark{Remedy, remedy.WithoutPaths()}, Remark{topic, text.WithoutPaths()})
	}
}

// Start adds the first remark of a run.
func (t *Tracer) Start(l Launch) {
	t.add("", Remark{Start, fmt.Sprintf("egk %s, %s, %s", l.Version, l.System, l.Command)})
}

// Omit records what the run does not check, each thing once.
func (t *Tracer) Omit(omissions ...lang.Phrase) {
	for _, omission := range omissions {
		t.RemarkOnChange("", Omission, string(omission), omission.Text())
	}
}

// Warnings adds a remark for each. The card is the number of one among several, and otherwise 0.
func (t *Tracer) Warnings(card uint, messages ...lang.Text) {
	for _, message := range messages {
		if card != 0 {
			message = lang.Textf("%s: %s", fmt.Sprint("card ", card), message)
		}
		t.Remark("", Warning, message)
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
	t.addOutcome(reader, Result, o)
}

// End adds the outcome of the run.
func (t *Tracer) End(o Outcome) {
	if t == nil {
		return
	}
	t.mu.Lock()
	o.Cards = t.cards
	t.mu.Unlock()
	t.addOutcome("", End, o)
}

func (t *Tracer) addOutcome(reader string, topic Topic, o Outcome) {
	t.add(reader, Remark{FailedAt, o.FailedAt}, Remark{Remedy, o.Remedy}, Remark{topic, o.text(topic)})
}

// maxSubjects bounds what is remembered of a driver that makes up names.
const maxSubjects = 1024

// RemarkOnChange is Remark for what egk asks about again and again. It leaves out what was the last word on
// the same subject. An empty text says that this no longer holds.
func (t *Tracer) RemarkOnChange(reader string, topic Topic, subject string, message lang.Text) {
	if t == nil {
		return
	}
	text := message.String()
	key := subjectKey{reader, topic, subject}
	t.mu.Lock()
	isNews := t.lastRemarks[key] != text
	if len(t.lastRemarks) > maxSubjects {
		clear(t.lastRemarks)
	}
	t.lastRemarks[key] = text
	t.mu.Unlock()
	if isNews && text != "" {
		t.Remark(reader, topic, message)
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
func (t *Tracer) Attempt(reader string, step lang.Phrase, err error) {
	if t == nil || errors.Is(err, context.Canceled) {
		return
	}
	var text lang.Text
	if err != nil {
		text = lang.Textf("%s: %v", step, err)
	}
	t.RemarkOnChange(reader, Failure, string(step), text)
}
