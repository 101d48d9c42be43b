package format

import (
	"bytes"
	"fmt"
	"strings"
	"unicode"
)

// isControl reports whether a character can do more than be read: break a line,
// command a terminal, or turn the direction of writing.
func isControl(r rune) bool {
	return unicode.IsControl(r) || unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}

// Plain makes text safe for one line of a terminal: controls become spaces.
func Plain(s string) string {
	return strings.Map(func(r rune) rune {
		if isControl(r) {
			return ' '
		}
		return r
	}, s)
}

// escapeControls writes, in the notation given, the controls that the JSON and
// XML encoders let through.
func escapeControls(data []byte, notation string) []byte {
	var out bytes.Buffer
	for _, r := range string(data) {
		if r > '~' && isControl(r) {
			fmt.Fprintf(&out, notation, r)
		} else {
			out.WriteRune(r)
		}
	}
	return out.Bytes()
}
