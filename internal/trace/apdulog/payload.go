package apdulog

import (
	"encoding/hex"
	"strconv"
	"strings"

	"egk/internal/apdu"
	"egk/internal/sys/input"
)

// maxDigits is those of the longest command or answer.
const maxDigits = 2 * (apdu.WildcardExtended + 16)

// payload gathers the bytes after a mark.
type payload struct {
	mark     *mark
	size     int // as announced; -1 if it is not
	digits   []byte
	withheld int    // by a redacted trace
	spaced   bool   // its words are single bytes
	dashed   bool   // as .NET prints bytes
	closed   bool   // its end is certain
	comment  string // after the end, on the same line
	bad      bool
	lines    int
}

// take reads the part of one line that belongs to the payload, and returns the rest.
func (p *payload) take(line string) (rest string) {
	if strings.TrimSpace(line) != "" {
		p.lines++
	}
	if p.mark.rows {
		p.takeRow(line)
		return ""
	}
	if i := strings.IndexAny(line, p.mark.end); i >= 0 {
		line, rest, p.closed = line[:i], line[i+1:], true
	}
	first := true
	for word := range strings.FieldsSeq(line) {
		switch {
		case len(p.digits) == 2*p.size && p.mark.end == "": // what follows is a comment
			return rest
		case word == ":": // scriptor's meaning of the status word follows
			p.closed = true
			return rest
		case !p.takeWord(word, first):
			p.bad = true
			return rest
		}
		first = false
	}
	return rest
}

func (p *payload) takeWord(word string, first bool) bool {
	switch word {
	case "[]", "bytes", "hidden]", "none":
		return true
	}
	if count, ok := strings.CutPrefix(word, "["); ok {
		n, err := strconv.ParseUint(count, 10, 17)
		p.withheld = int(n)
		return err == nil
	}
	word = strings.TrimPrefix(strings.TrimSuffix(word, ","), "0x")
	// A line break may split a byte, but a space does not.
	split := len(p.digits)%2 == 1
	if len(word) > 3*maxDigits || (split && !first) {
		return false
	}
	p.spaced = p.spaced || (len(word) == 2 && len(p.digits) == 0)
	p.dashed = p.dashed || strings.Contains(word, "-")
	word = strings.ReplaceAll(strings.ReplaceAll(word, ":", ""), "-", "")
	p.digits = append(p.digits, word...)
	return input.IsHex(word) && len(p.digits) <= maxDigits
}

// rowSize is the bytes in a full row of OpenSC's dumps.
const rowSize = 16

func (p *payload) takeRow(line string) {
	if strings.TrimSpace(line) == "" {
		return
	}
	data, ok := input.DumpRow(line)
	if words := strings.Fields(line[:min(len(line), maxHead)]); !ok { // its text may have been mangled
		count := rowSize
		if p.size >= 0 {
			count = min(count, p.size-len(p.digits)/2)
		}
		data, ok = input.Hex(strings.Join(words[:min(len(words), max(count, 0))], " "))
		ok = ok && len(data) == count
	}
	p.digits = hex.AppendEncode(p.digits, data)
	p.bad = !ok || len(p.digits) > maxDigits
}

// open reports whether more may follow.
func (p *payload) open() bool {
	return !p.bad && !p.closed && (p.size < 0 || len(p.digits) < 2*p.size || p.mark.end != "")
}

// continuesIn reports whether a line without a mark belongs to the payload. A mail
// program may have wrapped it. But other lines can start like hex too, with a time.
func (p *payload) continuesIn(line string) bool {
	if p.size >= 0 || (p.mark.end != "" && p.mark.end != "#") {
		return true
	}
	if p.mark.rows && mostlyHex(line[:min(len(line), 3*rowSize)]) {
		return true
	}
	line, _, _ = strings.Cut(line, "#")
	if p.dashed {
		line = strings.ReplaceAll(line, "-", "")
	}
	bytes := 0
	others := 0
	for word := range strings.FieldsSeq(line) {
		switch {
		case others == 0 && p.standsForBytes(word):
			bytes++
		case bytes == 0:
			return false
		default:
			others++
		}
	}
	return others == 0 || bytes > 1 || p.mark.rows || (p.spaced && p.mark.role == answer && !p.complete())
}

// standsForBytes reports whether a word is hex in the payload's style, or part of the
// note that a redacted trace has in place of data.
func (p *payload) standsForBytes(word string) bool {
	if input.IsHex(word) {
		return len(word) <= 2 || (!p.spaced && !p.mark.rows)
	}
	return (word[0] == '[' && p.mark.end == "#") || strings.HasSuffix(word, "hidden]") || word == "bytes"
}

// complete reports whether the bytes so far could be a whole answer.
func (p *payload) complete() bool {
	end, err := hex.DecodeString(string(p.digits[max(0, len(p.digits)-6):]))
	return err == nil && len(p.digits)%2 == 0 && endsAnAnswer(nil, end)
}

// mayLackALine reports whether one could have been lost unnoticed.
func (p *payload) mayLackALine() bool { return p.lines > 1 && p.size < 0 }

// bytes returns the payload's bytes. It reports false if they cannot be read, or are not as many as
// announced.
func (p *payload) bytes() ([]byte, bool) {
	if n := len(p.digits); n%2 == 1 && p.mark.weak && p.mark.role == answer && !p.closed { // pyscard writes 90 00 as 90 0
		p.digits = append(p.digits[:n-1], '0', p.digits[n-1])
	}
	data, err := hex.DecodeString(string(p.digits))
	return data, !p.bad && err == nil && (p.size < 0 || len(data) == p.size) && (p.closed || p.mark.end == "" || p.mark.end == "#")
}

// isStatus reports whether two bytes can be a status word at all (ISO 7816-3).
func isStatus(word []byte) bool { return word[0]>>4 == 0x6 || word[0]>>4 == 0x9 }

// endsAnAnswer reports whether bytes of unknown length end as an answer does. With
// data, few status words are possible, and a line that was cut rarely has one.
func endsAnAnswer(command, answer []byte) bool {
	r, err := apdu.ParseResponse(answer)
	if err != nil || !isStatus(answer[len(r.Data):]) {
		return false
	}
	c, _ := apdu.Parse(command) // a malformed one still has its class
	_, waiting := r.Status.Waiting()
	isWarning := apdu.Corrupt <= r.Status && r.Status <= apdu.Deactivated
	return len(r.Data) == 0 || c.Protected() || waiting || r.Status&^1 == apdu.OK || isWarning
}

// isCommand reports whether bytes are well-formed as a command, of a class in use.
func isCommand(data []byte) bool {
	c, err := apdu.Parse(data)
	return err == nil && c.Ins != 0 && ((c.Class&0x43 == 0 && c.Class <= 0xA0) || c.Class == apdu.ClassReader)
}
