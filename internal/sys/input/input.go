// Package input reads the files that users hand to egk, however they were saved.
package input

import (
	"bytes"
	"io"
	"iter"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"egk/internal/lang"
)

// MaxSize is the most that an input file may hold.
const MaxSize = 16 << 20

// ErrInvalid reports an input that is too large or in no known notation.
var ErrInvalid = lang.New("the input cannot be used")

// ErrTooLarge is the ErrInvalid of an input over MaxSize.
var ErrTooLarge = lang.Errorf("%w: it is too large, over the limit of %d MiB", ErrInvalid, MaxSize>>20)

// ReadAll reads r, and gives up as soon as it is too large.
func ReadAll(r io.Reader) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, MaxSize+1))
	if len(data) > MaxSize {
		return nil, ErrTooLarge
	}
	return data, err
}

const bom = "\uFEFF"

// Text converts UTF-16 and UTF-32 to UTF-8, and drops byte-order marks, a
// terminal's colours and the end-of-file mark of DOS. Legacy code pages pass:
// what egk reads is ASCII.
func Text(data []byte) []byte {
	if wide := wideEncoding(data); wide != nil {
		// Two bytes become at most three. A buffer that grew step by step would take twice the memory.
		text := make([]byte, len(data)/2*3+utf8.UTFMax)
		if n, _, err := wide.NewDecoder().Transform(text, data, true); err == nil {
			data = text[:n]
		}
	}
	if bytes.Contains(data, []byte("\x1B[")) {
		data = regexp.MustCompile(`\x1B\[[0-9;]{0,20}[mK]`).ReplaceAllLiteral(data, nil)
	}
	return bytes.TrimSuffix(bytes.TrimLeft(data, bom), []byte("\x1A"))
}

// Legacy converts text that is not UTF-8 from Windows' code page, for the few inputs
// that hold more than ASCII.
func Legacy(text []byte) []byte {
	if utf8.Valid(text) {
		return text
	}
	converted, _ := charmap.Windows1252.NewDecoder().Bytes(text) // every byte has a meaning
	return converted
}

// Lines yields the lines of a text with their ends, which may be CR alone.
func Lines(text string) iter.Seq[string] {
	if !strings.Contains(text, "\n") {
		return strings.SplitAfterSeq(text, "\r")
	}
	return strings.Lines(text)
}

// wideEncoding returns UTF-16, UTF-32 or nil. It goes by the byte-order mark, or by where
// two ASCII characters leave zeros.
func wideEncoding(data []byte) encoding.Encoding {
	var shape []byte
	for _, b := range data[:min(len(data), 4)] {
		shape = append(shape, min(b, 1))
	}
	is := func(mark, zeros string) bool { return bytes.HasPrefix(data, []byte(mark)) || string(shape) == zeros }
	switch {
	case is("\xFF\xFE\x00\x00", "\x01\x00\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case is("\x00\x00\xFE\xFF", "\x00\x00\x00\x01"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case is("\xFF\xFE", "\x01\x00\x01\x00"):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case is("\xFE\xFF", "\x00\x01\x00\x01"):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	default:
		return nil
	}
}

// ErrOtherKind reports an input that is sound, but not what the command takes.
var ErrOtherKind = lang.New("this is another kind of file")

// ErrNoAnswer reports the end of input at a question. On Windows, that is also how Ctrl-C first shows there.
var ErrNoAnswer = lang.New("the input ended without an answer")
