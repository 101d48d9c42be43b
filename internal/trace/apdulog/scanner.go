package apdulog

import (
	"encoding/hex"
	"strconv"
	"strings"
	"sync"
	"time"

	"egk/internal/ctapi"
	"egk/internal/sys/input"
	"egk/internal/trace"
)

// scanner finds the marks of a log. It goes by position and not by line, as one
// line may hold two of them, and one mark may be wrapped onto two lines.
type scanner struct {
	entries   *entryList
	rest      string
	line      int
	afterLine int // the length of what follows the current line
	midLine   bool
	weakEntry bool // the last command had a weak mark
	// JSON with sorted keys has each answer before its command.
	answersFirst bool
	early        *foundMark
}

// foundMark is a mark with the values of its head.
type foundMark struct {
	*mark
	line, length int // of the mark and its head
	groups       headGroups
	midLine      bool
	payload      payload
}

type headGroups struct{ size, to, result, status, topic string }

// maxHead bounds the text that a head is looked for in.
const maxHead = 200

var marksByStart = sync.OnceValue(func() *[256][]*mark {
	var index [256][]*mark
	for i := range marks {
		index[marks[i].text[0]] = append(index[marks[i].text[0]], &marks[i])
	}
	return &index
})

// markAt returns the mark that text starts with.
func markAt(text string) (found foundMark, ok bool) {
	for _, m := range marksByStart()[text[0]] {
		after, ok := strings.CutPrefix(text, m.text)
		if !ok && strings.HasSuffix(m.text, " ") { // a mail program drops the space where it wraps
			after, ok = strings.CutPrefix(text, m.text[:len(m.text)-1])
			ok = ok && strings.HasPrefix(strings.TrimPrefix(after, "\r"), "\n")
		}
		if !ok {
			continue
		}
		found = foundMark{mark: m, length: len(text) - len(after)}
		if m.head == nil {
			return found, true
		}
		if match := m.head().FindStringSubmatch(after[:min(len(after), maxHead)]); match != nil {
			group := func(name string) string {
				if i := m.head().SubexpIndex(name); i > 0 {
					return match[i]
				}
				return ""
			}
			found.length += len(match[0])
			found.groups = headGroups{group("size"), group("to"), group("result"), group("sw1") + group("sw2"), group("topic")}
			return found, true
		}
	}
	return foundMark{}, false
}

// nextMark returns the first mark that starts a word within the first n bytes, and where.
func nextMark(text string, n int) (found foundMark, at int, ok bool) {
	candidates := marksByStart()
	for i := range n {
		if len(candidates[text[i]]) == 0 || (i > 0 && !strings.ContainsRune(" \t:{,]", rune(text[i-1]))) {
			continue
		}
		if found, ok := markAt(text[i:]); ok {
			return found, i, true
		}
	}
	return foundMark{}, n, false
}

func (s *scanner) advance(n int) {
	passed := s.rest[:n]
	s.rest = s.rest[n:]
	s.line += strings.Count(passed, "\n")
	if i := strings.LastIndexByte(passed, '\n'); i >= 0 {
		passed = passed[i+1:]
		s.midLine = false
	}
	s.midLine = s.midLine || strings.TrimSpace(passed) != ""
}

// restOfLine returns the current line with its end, or for a line without any end
// in sight, more of it than a payload can use.
func (s *scanner) restOfLine() string {
	if len(s.rest) <= s.afterLine { // each line is searched once, however many marks it has
		s.afterLine = 0
		if _, after, found := strings.Cut(s.rest, "\n"); found {
			s.afterLine = len(after)
		}
	}
	return s.rest[:min(len(s.rest)-s.afterLine, 4*maxDigits)]
}

// answersFirst reports whether JSON lines have each answer before its command. It goes by the first line that
// has both keys.
func answersFirst(log string) bool {
	for line := range strings.Lines(log) {
		if tx, rx := strings.Index(line, `"tx"`), strings.Index(line, `"rx"`); tx >= 0 && rx >= 0 {
			return rx < tx
		}
	}
	return false
}

func (s *scanner) run() {
	for s.rest != "" && !s.entries.stopped {
		found, at, ok := nextMark(s.rest, len(s.restOfLine()))
		s.advance(at)
		if ok {
			s.follow(found)
		}
	}
	s.entries.flush()
}

// follow reads what comes after a mark.
func (s *scanner) follow(found foundMark) {
	found.line = s.line
	found.midLine = s.midLine
	s.advance(found.length)
	switch {
	case found.role == newReader:
		s.entries.flush()
		line := s.restOfLine()
		s.entries.next.Reader = strings.TrimSpace(line[:min(len(line), maxHead)])
		s.advance(len(line))
	case found.role == remark:
		s.readRemark(found)
	case !found.weak || s.startsLikeBytes(found.role):
		s.readPayload(&found)
		s.record(&found)
	}
}

// readRemark reads a remark word by word, as the line may be wrapped. One that lacks its end is left out.
func (s *scanner) readRemark(found foundMark) {
	text, _, closed := strings.Cut(s.rest[:min(len(s.rest), 2*trace.MaxRemark)], trace.MarkRemarkEnd)
	if !closed || startsALine(s.rest[len(text):], text) {
		return
	}
	s.advance(len(text) + len(trace.MarkRemarkEnd))
	topic := trace.Topic(strings.Join(strings.Fields(found.groups.topic), " "))
	s.entries.addRemark(found.line, trace.Remark{Topic: topic, Text: strings.Join(strings.Fields(text), " ")})
}

// startsALine tells the mark of the next line from the end of a remark, which is the same sign.
func startsALine(fromMark, before string) bool {
	_, isKnown := markAt(fromMark)
	rest, _, _ := strings.Cut(fromMark[len(trace.MarkRemarkEnd):min(len(fromMark), maxHead)], "\n")
	return strings.TrimSpace(rest) != "" && (isKnown || strings.HasSuffix(before, "\n"))
}

// startsLikeBytes tells a weak mark from ordinary text.
func (s *scanner) startsLikeBytes(role role) bool {
	for word := range strings.FieldsSeq(s.rest[:min(len(s.rest), maxHead)]) {
		word = strings.TrimPrefix(word, "0x")
		isByte := len(word) > 1 && input.IsHex(word[:2])
		isAwaited := role == answer && s.weakEntry && s.entries.entry != nil && s.entries.entry.Unanswered
		return isByte || word == "[]" || isAwaited
	}
	return false
}

func (s *scanner) readPayload(found *foundMark) {
	p := &found.payload
	*p = payload{mark: found.mark, size: -1}
	if size, err := strconv.Atoi(found.groups.size); err == nil {
		p.size = min(size, maxDigits)
	}
	for first := true; p.open() && s.rest != ""; first = false {
		line := s.restOfLine()
		if !first {
			if _, _, marked := nextMark(s.rest, len(line)); (marked && !p.closesBefore(line)) || !p.continuesIn(line) {
				return
			}
		}
		rest := p.take(line)
		if p.mark.end == "#" || !p.closed {
			p.comment = strings.TrimSpace(rest)
			rest = ""
		}
		s.advance(len(line) - len(rest))
	}
}

// closesBefore reports whether a line with a mark starts with more of the payload.
func (p *payload) closesBefore(line string) bool {
	if _, isRow := input.DumpRow(line); p.mark.rows && isRow { // the mark is part of its text
		return true
	}
	i := strings.IndexAny(line, p.mark.end)
	if i < 0 || p.mark.end == "#" {
		return false
	}
	before := strings.Join(strings.Fields(line[:i]), "")
	return before == "" || input.IsHex(before)
}

func (s *scanner) record(found *foundMark) {
	data, ok := found.payload.bytes()
	switch found.role {
	case newCard:
		s.entries.flush()
		s.entries.next.NewCard = true
		s.entries.next.ATR = nil
		if ok && len(data) > 1 && len(data) <= maxATR {
			s.entries.next.ATR = data
		}
	case command:
		if found.weak && found.midLine && !s.weakEntry && !isCommand(data) {
			return
		}
		s.recordCommand(found, data, ok)
	case answer:
		if s.answersFirst && found.end == `"` {
			if s.early != nil { // its command was not seen
				s.entries.begin(s.early.line, nil).BadLine = s.early.line
			}
			s.early = found
		} else if !found.weak || s.weakEntry || (s.entries.entry == nil && !found.midLine) {
			s.recordAnswer(found, data, ok)
		}
	case newReader, remark:
	}
}

const maxATR = 33

func (s *scanner) recordCommand(found *foundMark, data []byte, ok bool) {
	if !ok || len(data) < 4 {
		s.entries.begin(found.line, nil).BadLine = found.line
	} else {
		e := s.entries.begin(found.line, data)
		e.CommandWithheld = found.payload.withheld
		e.InChannel = found.inChannel
		if to, err := strconv.ParseUint(found.groups.to, 16, 8); err == nil {
			e.Terminal = ctapi.Address(to) == ctapi.ToTerminal
		}
		e.Terminal = e.Terminal || found.terminal
	}
	s.weakEntry = found.weak
	if early := s.early; early != nil {
		s.early = nil
		data, ok := early.payload.bytes()
		s.recordAnswer(early, data, ok)
	}
}

func (s *scanner) recordAnswer(found *foundMark, data []byte, ok bool) {
	p := &found.payload
	e := s.entries.entry
	if e == nil || !e.Unanswered { // its command was not seen
		if e != nil && s.entries.overlap { // with two readers at once, the answer before may be either's
			e.BadLine = found.line
		}
		s.entries.begin(found.line, nil).BadLine = found.line
		return
	}
	var meaning string
	meaning, e.Elapsed = cutTime(p.comment)
	status, _ := hex.DecodeString(found.groups.status) // without one, the check below fails
	data = append(data, status...)
	certain := (p.closed && p.mark.end != `"`) || p.size >= 0
	failed := (found.groups.result != "" && found.groups.result != "0") ||
		(found.end == "}" && strings.HasPrefix(s.rest, ")=-"))
	switch {
	case e.BadLine != 0:
	case failed, ok && len(data) == 0 && (certain || !found.weak):
		e.Failure = meaning
		e.Unanswered = false
	case !ok || (!certain && !endsAnAnswer(e.Command, data)):
		e.BadLine = found.line
	default:
		e.Answer = data
		e.AnswerWithheld = p.withheld
		e.Unanswered = false
		e.Wrapped = p.mayLackALine()
	}
}

// cutTime takes the milliseconds off a comment of egk's own trace.
func cutTime(comment string) (meaning string, elapsed time.Duration) {
	comment = comment[:min(len(comment), maxHead)]
	i := strings.LastIndex(comment, ", ")
	if i < 0 || !strings.HasSuffix(comment, " ms") {
		return comment, 0
	}
	ms, _ := strconv.ParseUint(strings.TrimSuffix(comment[i+2:], " ms"), 10, 24) // an odd one counts as none
	return comment[:i], max(time.Duration(ms)*time.Millisecond, 1)
}
