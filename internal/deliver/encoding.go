package deliver

import (
	"bufio"
	"errors"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
)

const bom = "\uFEFF"

// unmarkedEncodingOf tells UTF-8 from Excel's "CSV (Trennzeichen-getrennt)", which is Windows-1252.
// Without a letter beyond ASCII, the line ends tell who has saved the file: Excel's are CRLF.
func (f *File) unmarkedEncodingOf(content io.Reader, crlf bool) (encoding.Encoding, error) {
	in := bufio.NewReader(content)
	var previous rune
	isNarrow := false
	isDOS := false
	for {
		next, err := in.Peek(utf8.UTFMax)
		r, size := utf8.DecodeRune(next)
		switch {
		case err != nil && !errors.Is(err, io.EOF):
			return nil, err
		case size == 0 && isDOS:
			return nil, f.savedForOldSystem()
		case size == 0 && !isNarrow && !crlf, size > 1 && !isNarrow:
			return encoding.Nop, nil
		case size == 0, strings.IndexByte("\xC4\xD6\xDC\xDF\xE4\xF6\xFC", next[0]) >= 0: // Ä, Ö, Ü, ß, ä, ö and ü
			return charmap.Windows1252, nil
		case r >= utf8.RuneSelf:
			isNarrow = true
			isDOS = isDOS || isUmlautOfDOS(previous, next)
		}
		previous = r
		_, _ = in.Discard(1) // it has been peeked at
	}
}

// isUmlautOfDOS reports whether the next byte is an umlaut of MS-DOS. It goes by the position in a word, as
// Windows-1252 has „, ” and ™ for the same bytes.
func isUmlautOfDOS(previous rune, next []byte) bool {
	following, _ := utf8.DecodeRune(next[1:])
	switch next[0] {
	case 0x81: // ü
		return true
	case 0x84: // ä
		return unicode.IsLetter(previous)
	case 0x94, 0x99: // ö and Ö
		return unicode.IsLetter(following)
	default:
		return false
	}
}
