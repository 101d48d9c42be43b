package xmldoc

import (
	"bytes"
	"errors"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
)

var declaration = regexp.MustCompile(`^\s*<\?xml[^>]*?encoding\s*=\s*["']([^"']*)["']`)

var errEncoding = errors.New("the document declares an unknown encoding")

// IsXML reports whether data starts like an XML document.
func IsXML(data []byte) bool {
	text, _ := UTF8(data[:min(len(data), 32)])
	return bytes.HasPrefix(bytes.TrimSpace(text), []byte("<"))
}

// UTF8 converts a document to UTF-8. A byte-order mark outranks the
// declaration, which editors leave as it was.
func UTF8(raw []byte) ([]byte, error) {
	starts := func(prefix string) bool { return bytes.HasPrefix(raw, []byte(prefix)) }
	switch {
	case starts("\xEF\xBB\xBF"):
		return raw[3:], nil
	case starts("\xFF\xFE"), starts("<\x00"):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Bytes(raw)
	case starts("\xFE\xFF"), starts("\x00<"):
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder().Bytes(raw)
	}
	match := declaration.FindSubmatch(raw)
	if match == nil {
		if utf8.Valid(raw) {
			return raw, nil
		}
		return []byte(Latin9(raw)), nil
	}
	name := string(match[1])
	switch strings.NewReplacer("-", "", "_", "").Replace(strings.ToLower(name)) {
	case "iso885915", "latin9":
		return []byte(Latin9(raw)), nil
	case "utf8", "utf16": // true UTF-16 does not get here
		return raw, nil
	}
	encoding, err := ianaindex.IANA.Encoding(name)
	if err != nil || encoding == nil {
		return nil, errEncoding
	}
	return encoding.NewDecoder().Bytes(raw)
}

// Latin9 decodes ISO 8859-15, the card's character set.
func Latin9(raw []byte) string {
	var text strings.Builder
	for _, b := range raw {
		if b < 0xA0 { // charmap would turn the C1 controls into U+FFFD
			text.WriteRune(rune(b))
		} else {
			text.WriteRune(charmap.ISO8859_15.DecodeByte(b))
		}
	}
	return text.String()
}
