// Package apdulog reads logs of card commands, rebuilds the card's image from them,
// and judges by that what went wrong.
package apdulog

import (
	"iter"
	"strings"

	"egk/internal/ctapi"
	"egk/internal/lang"
	"egk/internal/trace"
)

// ErrUnknownForm reports a file in which egk finds no command with its answer.
var ErrUnknownForm = lang.New("this is not a log of card commands in a form that egk knows")

// Entry is an exchange of a log, or else a remark.
type Entry struct {
	Remark *trace.Remark // if it is set, only Line and Reader are too
	trace.Exchange
	Note   trace.Note
	Number int // of its command, from 1. A line that cannot be read has that of the command before it
	Line   int
	Reader string // if the log names one
	// NewCard is set where the log says that a card was connected anew.
	NewCard bool
	ATR     []byte
	// BadLine is a line of it that cannot be read. None of that line's bytes are used.
	BadLine int
	// Unanswered is set if the log has neither an answer nor a failure.
	Unanswered bool
	// Wrapped is set for an answer on several lines, of a length that the log does not state.
	Wrapped bool
}

// IsLog reports whether a text holds a command with its answer, or a remark of egk's.
func IsLog(text string) bool {
	for e := range Entries(text) {
		if e.Answer != nil || e.Remark != nil {
			return true
		}
	}
	return false
}

// Entries reads a log of any form, and passes over the lines between its exchanges.
// It holds one entry at a time.
func Entries(log string) iter.Seq[Entry] {
	log = normalised(log)
	return func(yield func(Entry) bool) {
		list := newEntryList(yield)
		labels := labelsOf(log)
		// A label may end in another form's mark, as "Response APDU:" does.
		if labels.command == "" || hasMarkedAnswer(log) {
			scan(log, list)
		}
		if !list.hasEntries {
			readBare(log, labels, list)
		}
	}
}

func scan(log string, list *entryList) {
	(&scanner{entries: list, rest: log, line: 1, afterLine: len(log), answersFirst: answersFirst(log)}).run()
}

// hasMarkedAnswer reports whether the marks of some form give a command with its answer, or a remark.
func hasMarkedAnswer(log string) bool {
	list := newEntryList(func(e Entry) bool { return e.Unanswered })
	scan(log, list)
	return list.stopped
}

func newEntryList(yield func(Entry) bool) *entryList {
	return &entryList{yield: yield, annotators: map[string]*trace.Annotator{}}
}

// normalised undoes what editors and mail programs do to a log, but keeps its lines.
func normalised(log string) string {
	if !strings.Contains(log, "\n") {
		log = strings.ReplaceAll(log, "\r", "\n")
	}
	log = strings.ReplaceAll(strings.ReplaceAll(log, "\u00A0", " "), "\x00", " ")
	// A reply quotes each line with ">". A log's own ">" come with answers.
	starts := func(mark string) bool { return strings.HasPrefix(log, mark) || strings.Contains(log, "\n"+mark) }
	for range maxQuoting {
		if !starts(">") || starts("<") {
			break
		}
		var unquoted strings.Builder
		unquoted.Grow(len(log))
		for line := range strings.Lines(log) {
			if rest, quoted := strings.CutPrefix(line, ">"); quoted {
				line = strings.TrimPrefix(rest, " ")
			}
			unquoted.WriteString(line)
		}
		log = unquoted.String()
	}
	return log
}

const (
	maxQuoting = 3
	// maxReaders bounds the memory that a log of made-up names can claim.
	maxReaders = 64
)

// entryList names the entries and hands them on.
type entryList struct {
	yield      func(Entry) bool
	stopped    bool
	commands   int
	hasEntries bool
	annotators map[string]*trace.Annotator // by reader

	next    Entry  // what is known ahead of the next command
	entry   *Entry // the last one, which may still get its answer
	overlap bool   // it began before the one before it was answered
}

func (l *entryList) begin(line int, command []byte) *Entry {
	l.overlap = l.entry != nil && l.entry.Unanswered
	l.flush()
	e := l.next
	e.Line = line
	e.Command = command
	e.Unanswered = true
	// A log without addresses has only the class to tell a terminal's commands by.
	e.Terminal = len(command) > 1 && command[0] == ctapi.Class && command[1]&0xF0 == 0x10
	l.entry = &e
	l.next = Entry{Reader: e.Reader}
	return l.entry
}

func (l *entryList) addRemark(line int, remark trace.Remark) {
	l.flush()
	l.hasEntries = true
	if !l.stopped {
		l.stopped = !l.yield(Entry{Remark: &remark, Line: line, Reader: l.next.Reader})
	}
}

func (l *entryList) flush() {
	e := l.entry
	l.entry = nil
	if e == nil || l.stopped {
		return
	}
	if e.BadLine != 0 {
		e.Answer = nil
		e.AnswerWithheld = 0
		e.Unanswered = true
	}
	if len(l.annotators) > maxReaders {
		clear(l.annotators)
	}
	if e.NewCard || e.Command == nil || l.annotators[e.Reader] == nil { // an unknown command may have selected anything
		l.annotators[e.Reader] = new(trace.Annotator)
	}
	l.hasEntries = true
	if e.Command != nil {
		l.commands++
	}
	e.Number = l.commands
	e.Note = l.annotators[e.Reader].Annotate(e.Exchange)
	l.stopped = !l.yield(*e)
}
