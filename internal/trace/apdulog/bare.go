package apdulog

import (
	"cmp"
	"strings"

	"egk/internal/sys/input"
)

// bareReader reads the one form without marks: a command and its answer in hex, on
// one line or on two, perhaps behind labels. Only the bytes themselves tell a new command from the rest
// of a wrapped answer.
type bareReader struct {
	entries    *entryList
	answer     payload
	answerLine int  // where it starts; 0 until it has
	wrapped    bool // the line before is long enough to go on in the next
}

// minWrap is the narrowest that a mail program makes a line.
const minWrap = 60

func readBare(log string, labels labels, list *entryList) {
	r := bareReader{entries: list}
	number := 0
	for line := range strings.Lines(log) {
		number++
		line = strings.TrimSpace(line)
		if list.stopped {
			return
		}
		if line != "" {
			r.read(number, labels.strip(line))
			r.wrapped = len(line) >= minWrap
		}
	}
	r.finish()
	list.flush()
}

func (r *bareReader) read(number int, line string) {
	first, rest := cutField(line)
	command, isHex := input.Hex(first)
	isHex = isHex && (rest == "" || mostlyHex(rest)) // a timestamp before a line of text looks like one
	pending := r.entries.entry != nil && (r.answerLine == 0 || (r.wrapped && !r.answer.complete()))
	switch {
	case isHex && isCommand(command) && (rest != "" || !pending || (len(line) < minWrap && !endsAnAnswer(nil, command))):
		r.start(number, command)
		r.take(number, rest)
	case pending && (mostlyHex(line) || r.answer.continuesIn(line)):
		r.take(number, line)
	case r.entries.entry != nil && mostlyHex(line):
		r.start(number, nil)
		r.entries.entry.BadLine = number
	}
}

func (r *bareReader) start(number int, command []byte) {
	r.finish()
	r.entries.begin(number, command)
	r.answer = payload{mark: &mark{}, size: -1}
	r.answerLine = 0
}

func (r *bareReader) take(number int, text string) {
	if text != "" && !r.answer.bad {
		r.answer.take(text)
		r.answerLine = cmp.Or(r.answerLine, number)
	}
}

func (r *bareReader) finish() {
	if r.answerLine == 0 || r.entries.entry.BadLine != 0 {
		return
	}
	if data, ok := r.answer.bytes(); ok && endsAnAnswer(r.entries.entry.Command, data) {
		r.entries.entry.Answer, r.entries.entry.Unanswered, r.entries.entry.Wrapped = data, false, r.answer.mayLackALine()
	} else {
		r.entries.entry.BadLine = r.answerLine
	}
}

// mostlyHex tells a garbled line of bytes from a line of text.
func mostlyHex(line string) bool {
	digits := 0
	others := 0
	for i := range min(len(line), maxHead) {
		if input.IsHex(line[i : i+1]) {
			digits++
		} else if !strings.ContainsRune(" \t->;", rune(line[i])) {
			others++
		}
	}
	return digits >= 3 && others <= 1+digits/16
}

// cutField parts a command from its answer.
func cutField(line string) (first, rest string) {
	if len(line) > 4*maxDigits {
		return "", ""
	}
	for _, separator := range []string{"->", "=>", "\t", ";", "|", " : ", ": ", "  "} {
		if first, rest, found := strings.Cut(line, separator); found {
			return strings.TrimSpace(strings.TrimSuffix(first, "-")), strings.TrimSpace(rest)
		}
	}
	if i := strings.IndexAny(line, " ,:"); i > 2 { // the bytes themselves are not spaced
		return line[:i], strings.TrimSpace(line[i+1:])
	}
	return line, ""
}
