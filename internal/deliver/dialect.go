package deliver

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"

	"egk/internal/format"
	"egk/internal/lang"
	"egk/internal/record"
)

// Why a record cannot be added to a file. Each is only ever wrapped in a sentence.
var (
	ErrOtherContent  = errors.New("other content")
	ErrOtherEncoding = lang.Subtype(ErrOtherContent)
	ErrNotEncodable  = errors.New("not encodable")
)

// dialect is how a file is written. Excel changes all of it when it saves one.
type dialect struct {
	// header is that of a CSV. It is the zero one for any other format.
	header   header
	encoding encoding.Encoding
	crlf     bool
	// lineOpen is set if the file's last line has no line end.
	lineOpen bool
}

// headSize is how much of a file is searched for its header. That is far above the longest.
const headSize = 64 << 10

// dialectOf finds out how a file is written. It refuses one that this run's records would garble.
func (f *File) dialectOf(content *io.SectionReader) (d dialect, err error) {
	head := make([]byte, min(content.Size(), headSize))
	tail := make([]byte, min(content.Size(), 2))
	if _, err := content.ReadAt(head, 0); err != nil {
		return d, err
	}
	if _, err := content.ReadAt(tail, content.Size()-int64(len(tail))); err != nil {
		return d, err
	}
	d.encoding = markedEncodingOf(head)
	text, marked := strings.CutPrefix(d.decode(head), bom)
	line, _, _ := strings.Cut(text, "\n")
	line, d.crlf = strings.CutSuffix(line, "\r")
	d.lineOpen = strings.TrimRight(d.decode(tail), "\r\n") == d.decode(tail)

	savedByNobody := f.Format.Start != "" // only egk writes such a file
	switch isWide := d.encoding != encoding.Nop; {
	case isWide && savedByNobody:
		return d, lang.Wrap(ErrOtherEncoding, "%s is in UTF-16, so egk cannot add to it", lang.Path(f.Path))
	case strings.Contains(text, "\x00"), isWide && content.Size()%2 != 0:
		return d, lang.Wrap(ErrOtherEncoding,
			"%s is a workbook or another binary file, so egk cannot add to it", lang.Path(f.Path))
	case f.Format.Header && strings.Contains(line, "\r"):
		return d, f.savedForOldSystem()
	case f.Format.Header:
		d.header = findHeader(text, f.separator(), f.Options.Fields)
		d.crlf = d.header.crlf
		err = f.checkHeader(d.header)
	case !strings.HasPrefix(text, f.Format.Start), f.Format.Start == "" && isForPrograms(text):
		err = lang.Wrap(ErrOtherContent, "%s holds another format than this run writes", lang.Path(f.Path))
	}
	if err != nil || marked || savedByNobody {
		return d, err
	}
	d.encoding, err = f.unmarkedEncodingOf(content, d.crlf)
	return d, err
}

// markedEncodingOf returns UTF-16 for a file with its mark, as Excel and PowerShell write it. Any other wide
// text then shows by its zeros, and is refused.
func markedEncodingOf(head []byte) encoding.Encoding {
	switch {
	case bytes.HasPrefix(head, []byte{0xFF, 0xFE}):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case bytes.HasPrefix(head, []byte{0xFE, 0xFF}):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	default:
		return encoding.Nop
	}
}

func (d dialect) decode(data []byte) string {
	text, _ := d.encoding.NewDecoder().Bytes(data) // it replaces what is damaged
	return string(text)
}

// isForPrograms reports whether a text is a sheet with egk's paths, or starts as the records of some format do.
// German headings alone may be a title that someone has put above the values of --field.
func isForPrograms(text string) bool {
	starts := func(f format.Format) bool { return f.Start != "" && strings.HasPrefix(text, f.Start) }
	noneChosen := []record.Field{} // unlike nil, which chooses all, this lets no heading count
	return findHeader(text, ',', noneChosen).columns() != nil || slices.ContainsFunc(format.Formats, starts)
}

// HoldsRecords reports whether a text is a sheet, or has records in any format that can be told by its look.
func HoldsRecords(text string) bool {
	isOwn := func(f format.Format) bool { return f.Recognises != nil && f.Recognises(text) }
	german := findHeader(text, ',', nil)
	isSheet := len(german.columns()) > 1 || (german.columns() != nil && german.row == 0) // any note may have a line "Ort"
	return isForPrograms(text) || isSheet || slices.ContainsFunc(format.Formats, isOwn)
}

func (f *File) savedForOldSystem() error {
	return lang.Wrap(ErrOtherEncoding, "%s was saved for MS-DOS or the Macintosh, so egk cannot add to it", lang.Path(f.Path))
}

func (f *File) separator() rune {
	if f.Options.Excel {
		return ';'
	}
	return ','
}

// inDialect returns a record as it is added to a file that holds others.
func (f *File) inDialect(d dialect, printed []byte) (data []byte, err error) {
	data = following(f.Format, printed)
	if f.Format.Header {
		data, err = d.header.arrange(printed, f.Options.Columns(), f.separator())
	}
	if err != nil {
		return nil, err
	}
	if d.lineOpen {
		end := "\n"
		if d.crlf {
			end = "\r\n"
		}
		data = append([]byte(end), data...)
	}
	data, err = d.encoding.NewEncoder().Bytes(data)
	if err != nil {
		return nil, lang.Wrap(ErrNotEncodable, "%s is in Windows-1252, which lacks a letter of this record", lang.Path(f.Path))
	}
	return data, nil
}
