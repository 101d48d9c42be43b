package apdulog

// A home-made log puts a word before each command and answer, such as "Command:" and "Response:".
// No table could list them all, so they are learnt from the log's first pair.

import (
	"strings"
	"unicode"

	"egk/internal/sys/input"
)

// labels are what stands before the bytes of a log, without any digits, which may count. The zero value is none.
type labels struct{ command, answer string }

// maxLabel is the length of a few words.
const maxLabel = 40

// cutLabel splits a line that starts with a label: words up to a colon or an equals sign, or else one word.
func cutLabel(line string) (label, rest string, found bool) {
	head := line[:min(len(line), maxLabel)]
	firstWord := strings.IndexAny(head, ":= \t")
	if firstWord <= 0 || isBytes(head[:firstWord]) {
		return "", line, false
	}
	end := strings.IndexAny(head, ":=")
	lastSpace := strings.LastIndexAny(head[:max(end, 0)], " \t")
	switch {
	case end < 0, isBytes(wordAt(line, firstWord)):
		end = firstWord
	case lastSpace >= 0 && hasColons(wordAt(line, lastSpace)) && !isCounted(line, lastSpace):
		end = lastSpace // the colon stands between two bytes, and ends no label
	}
	label = strings.Map(func(r rune) rune {
		if unicode.IsDigit(r) || unicode.IsSpace(r) {
			return -1
		}
		return r
	}, line[:end])
	return label, withoutColons(strings.TrimLeft(line[end+1:], " \t>")), label != ""
}

// wordAt returns the word that starts at a place in a line, or after the spaces there.
func wordAt(line string, start int) string {
	for word := range strings.FieldsSeq(line[start:]) {
		return word
	}
	return ""
}

// hasColons reports whether a word is bytes with a colon between each two.
func hasColons(word string) bool {
	for pair := range strings.SplitSeq(word, ":") {
		if len(pair) != 2 || !input.IsHex(pair) {
			return false
		}
	}
	return len(word) > 2
}

// isCounted reports whether a word like "10:00" is a label's count and the first of some bytes with spaces between them.
func isCounted(line string, start int) bool {
	word := wordAt(line, start)
	_, rest, _ := strings.Cut(line[start:], word)
	return len(word) == len("10:00") && isBytes(wordAt(rest, 0))
}

// withoutColons joins the bytes that have colons between them.
func withoutColons(text string) string {
	if !hasColons(wordAt(text, 0)) {
		return text
	}
	var joined strings.Builder
	for word := range strings.SplitAfterSeq(text, " ") {
		if hasColons(wordAt(word, 0)) {
			word = strings.ReplaceAll(word, ":", "")
		}
		joined.WriteString(word)
	}
	return joined.String()
}

// isBytes reports whether a word is hex, and neither a letter nor a count that ends a label.
func isBytes(word string) bool {
	return len(word) >= 2 && !strings.HasSuffix(word, ":") && input.IsHex(strings.ReplaceAll(word, ":", ""))
}

// cutAnswer splits what follows a command's label, where the answer's label stands on the same line.
func cutAnswer(text string) (command, answer string) {
	end := strings.IndexFunc(text, func(r rune) bool {
		return !unicode.Is(unicode.ASCII_Hex_Digit, r) && !strings.ContainsRune(" \t:-", r)
	})
	start := strings.LastIndexAny(text[:max(end, 0)], " \t")
	if start < 0 {
		return text, ""
	}
	return text[:start], text[start+1:]
}

// labelsOf returns those of the first command that is followed by its answer.
func labelsOf(log string) labels {
	commandLabel := "" // of the line before
	for line := range strings.Lines(log) {
		line = strings.TrimSpace(line)
		if line == "" {
			continue
		}
		label, rest, found := cutLabel(line)
		if found && commandLabel != "" && mostlyHex(rest) {
			return labels{commandLabel, label}
		}
		commandLabel = ""
		text, answer := cutAnswer(rest)
		if !found || len(text) > maxHead {
			continue
		}
		if command, isHex := input.Hex(text); isHex && isCommand(command) {
			commandLabel = label
		}
		const garbledByte = 2 // characters, which would pass for a label within the line
		if label, rest, _ := cutLabel(answer); len(label) > garbledByte && commandLabel != "" && mostlyHex(rest) {
			return labels{commandLabel, label}
		}
	}
	return labels{}
}

// strip returns a line without these labels. Any other is text, and stays.
func (l labels) strip(line string) string {
	label, rest, found := cutLabel(line)
	if !found || (label != l.command && label != l.answer) {
		return line
	}
	command, answer := cutAnswer(rest)
	if label, data, found := cutLabel(answer); found && label == l.answer {
		return strings.TrimSpace(command) + "\t" + data
	}
	return rest
}
