// Package apdulog reads logs of card commands, finds what went wrong in them,
// and rebuilds the card's image.
package apdulog

import (
	"encoding/hex"
	"errors"
	"iter"
	"regexp"
	"strconv"
	"strings"
	"sync"

	"egk/internal/trace"
)

// ErrNoCommands reports a file that is no log of a known kind.
var ErrNoCommands = errors.New("the log holds no card commands")

// Entry is an exchange of a log.
type Entry struct {
	trace.Exchange
	Note   trace.Note
	Line   int
	Reader string // if the log names one
	// NewCard is set where the log says that a card was connected anew.
	NewCard bool
	ATR     []byte
}

// Entries reads egk's own trace, a CT-API log like that of gemLF_Impl_eGK
// Anhang B, or the output of pcscd --apdu, and passes over all other lines. It
// holds one entry at a time.
func Entries(log string) iter.Seq[Entry] {
	return func(yield func(Entry) bool) {
		p := parser{yield: yield, annotators: map[string]*trace.Annotator{}}
		for line := range lines(log) {
			p.line++
			if p.stopped {
				return
			}
			line = strings.Trim(strings.ReplaceAll(line, "\u00A0", " "), " \t\r\n\x00")
			_ = p.ownTrace(line) || p.ctapiLog(line) || p.pcscdLog(line)
		}
		p.flush()
	}
}

func lines(text string) iter.Seq[string] {
	if !strings.Contains(text, "\n") {
		return strings.SplitSeq(text, "\r")
	}
	return strings.Lines(text)
}

type parser struct {
	yield      func(Entry) bool
	stopped    bool
	line       int
	annotators map[string]*trace.Annotator // by reader

	reader  string
	newCard bool
	atr     []byte
	entry   *Entry  // awaiting its answer
	target  *[]byte // of the hex lines that follow in a CT-API log
	missing int     // bytes that those lines still owe
}

// maxReaders bounds the memory that a log of made-up names can claim.
const maxReaders = 64

func (p *parser) begin(terminal bool, command []byte) {
	p.flush()
	p.entry = &Entry{Line: p.line, Reader: p.reader, NewCard: p.newCard, ATR: p.atr}
	p.entry.Terminal, p.entry.Command = terminal, command
	p.newCard, p.atr = false, nil
}

func (p *parser) flush() {
	e := p.entry
	p.entry, p.target = nil, nil
	if e == nil || len(e.Command) == 0 || p.stopped {
		return
	}
	if p.missing > 0 && e.Answer != nil { // its last two bytes are no status word
		e.Answer, e.Failure = nil, "the log is cut short"
	}
	p.missing = 0
	if len(p.annotators) > maxReaders {
		clear(p.annotators)
	}
	if e.NewCard || p.annotators[e.Reader] == nil {
		p.annotators[e.Reader] = new(trace.Annotator)
	}
	e.Note = p.annotators[e.Reader].Annotate(e.Exchange)
	p.stopped = !p.yield(*e)
}

// continuation takes a line of hex that belongs to the line before it.
func (p *parser) continuation(line string) bool {
	data := leadingHex(line)
	if p.missing == 0 { // no length was announced, so the comment ends it
		*p.target = append(*p.target, data...)
		if strings.Contains(line, "#") {
			p.flush()
		}
		return data != nil
	}
	data = data[:min(len(data), p.missing)] // a comment may start like hex
	*p.target, p.missing = append(*p.target, data...), p.missing-len(data)
	if p.missing == 0 && data != nil {
		p.target = nil
	}
	return data != nil
}

// leadingHex decodes the bytes that a line starts with.
func leadingHex(s string) (data []byte) {
	for word := range strings.FieldsSeq(s) {
		longer, err := hex.AppendDecode(data, []byte(word))
		if err != nil {
			break
		}
		data = longer
	}
	return data
}

// lazy compiles a pattern at its first use, not at every start of the program.
func lazy(pattern string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(pattern) })
}

func number(pattern func() *regexp.Regexp, s string) (n int) {
	if match := pattern().FindStringSubmatch(s); match != nil {
		n, _ = strconv.Atoi(match[1]) // too many digits give the largest int
	}
	return n
}
