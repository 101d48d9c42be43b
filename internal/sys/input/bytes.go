package input

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Readings returns the bytes that data may stand for, the likeliest first. It
// takes binary, hex, base64 and XML. There are two readings where hex ends in
// what may be a status word.
func Readings(data []byte) ([][]byte, error) {
	text := Text(data)
	if !isText(text) {
		return [][]byte{data}, nil
	}
	body := strings.TrimFunc(string(text), func(r rune) bool { return isSpace(r) || r == '"' || r == '\'' })
	if strings.HasPrefix(body, "<") {
		return [][]byte{markXML(body, !bytes.HasPrefix(bytes.TrimSpace(data), []byte("<")) || wideEncoding(data) != nil)}, nil
	}
	if body == "" {
		return nil, fmt.Errorf("%w: it is empty", ErrInvalid)
	}
	if lines, isHex, err := hexLines(body); isHex {
		return hexReadings(lines), err
	}
	packed := strings.TrimRight(strings.Join(strings.FieldsFunc(body, isSpace), ""), "=")
	for _, alphabet := range []*base64.Encoding{base64.RawStdEncoding, base64.RawURLEncoding} {
		if decoded, err := alphabet.DecodeString(packed); err == nil {
			return [][]byte{decoded}, nil
		}
	}
	if !utf8.Valid(text) {
		return [][]byte{data}, nil // binary that happens to hold no control byte
	}
	return nil, fmt.Errorf("%w: it is text, but neither hex, base64 nor XML", ErrInvalid)
}

// Hex decodes hex digits with any of the usual separators.
func Hex(s string) ([]byte, bool) {
	lines, isHex, err := hexLines(s)
	return bytes.Join(lines, nil), isHex && err == nil
}

// isText reports whether data is free of control bytes, as few of a card's files are.
func isText(data []byte) bool {
	return !bytes.ContainsFunc(data, func(r rune) bool { return r < ' ' && !unicode.IsSpace(r) })
}

// isSpace includes the invisible characters that come along from web pages.
func isSpace(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) }

// markXML keeps the byte-order mark of a document that an editor has saved anew,
// which outranks what its declaration still says.
func markXML(doc string, marked bool) []byte {
	if marked && utf8.ValidString(doc) && utf8.RuneCountInString(doc) < len(doc) {
		doc = bom + doc
	}
	return []byte(doc)
}

func isSeparator(r rune) bool { return isSpace(r) || strings.ContainsRune(":,;-", r) }

const maxLines = 1 << 18

// hexLines decodes each line. A byte may be split across two of them.
func hexLines(s string) (lines [][]byte, isHex bool, err error) {
	var digits []byte
	for line := range strings.FieldsFuncSeq(s, func(r rune) bool { return r == '\n' || r == '\r' }) {
		for word := range strings.FieldsFuncSeq(line, isSeparator) {
			word = strings.TrimPrefix(strings.TrimPrefix(word, "0x"), "0X")
			if strings.Trim(word, "0123456789abcdefABCDEF") != "" {
				return nil, false, nil
			}
			digits = append(digits, word...)
		}
		if len(lines) == maxLines {
			return nil, true, fmt.Errorf("%w: it has more lines of hex than a card's file has bytes", ErrInvalid)
		}
		if len(digits) > 0 && len(digits)%2 == 0 {
			decoded, _ := hex.AppendDecode(nil, digits) // checked above
			lines, digits = append(lines, decoded), digits[:0]
		}
	}
	if len(digits) > 0 {
		return nil, true, fmt.Errorf("%w: it has an odd number of hex digits", ErrInvalid)
	}
	return lines, true, nil
}

// hexReadings allows for a status word at the end, or at the end of every line
// where a line is one answer.
func hexReadings(lines [][]byte) (readings [][]byte) {
	whole := bytes.Join(lines, nil)
	var answers []byte
	for _, line := range lines {
		data, ok := cutStatus(line)
		if !ok {
			if data, ok := cutStatus(whole); ok {
				return [][]byte{data, whole}
			}
			return [][]byte{whole}
		}
		answers = append(answers, data...)
	}
	return [][]byte{answers, whole}
}

func cutStatus(answer []byte) ([]byte, bool) {
	if data, ok := bytes.CutSuffix(answer, []byte{0x90, 0x00}); ok {
		return data, true
	}
	return bytes.CutSuffix(answer, []byte{0x62, 0x82})
}
