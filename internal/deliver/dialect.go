package deliver

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"errors"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"egk/internal/format"
	"egk/internal/lang"
	"egk/internal/record"
)

// Why a record cannot be added to a file. Each is only ever wrapped in a sentence.
var (
	ErrOtherContent  = errors.New("other content")
	ErrOtherEncoding = errors.Join(ErrOtherContent)
	ErrNotEncodable  = errors.New("not encodable")
)

// dialect is how a file is written. Excel changes all of it when it saves one.
type dialect struct {
	separator rune // of a CSV
	crlf      bool
	cp1252    bool // Excel's "CSV (Trennzeichen-getrennt)"; otherwise UTF-8
	lineOpen  bool // the last line has no end
}

const (
	bom = "\uFEFF"
	// headSize is far above the longest header.
	headSize = 16 << 10
)

// dialectOf refuses a file that this record would garble.
func (f *File) dialectOf(content *io.SectionReader) (d dialect, err error) {
	head, last := make([]byte, min(content.Size(), headSize)), []byte{0}
	if len(head) == 0 {
		return d, nil
	}
	if _, err := content.ReadAt(head, 0); err != nil {
		return d, err
	}
	if _, err := content.ReadAt(last, content.Size()-1); err != nil {
		return d, err
	}
	text, marked := strings.CutPrefix(string(head), bom)
	line, _, _ := strings.Cut(text, "\n")
	line, d.crlf = strings.CutSuffix(line, "\r")
	d.lineOpen = last[0] != '\n' && last[0] != '\r'

	switch {
	case strings.HasPrefix(text, "\xFF\xFE"), strings.HasPrefix(text, "\xFE\xFF"):
		return d, lang.Wrap(ErrOtherEncoding, "%s is in UTF-16, so egk cannot add to it", f.Path)
	case strings.Contains(text, "\x00"):
		return d, lang.Wrap(ErrOtherEncoding, "%s is a workbook or another binary file, so egk cannot add to it", f.Path)
	case f.Format.Name == "csv":
		d.separator, err = f.checkHeader(line)
	case !strings.HasPrefix(text, f.Format.Start), f.Format.Start == "" && isAnotherFormat(line):
		err = lang.Wrap(ErrOtherContent, "%s holds another format than this run writes", f.Path)
	}
	if err != nil || marked || f.Format.Start != "" { // nobody saves those formats again
		return d, err
	}
	d.cp1252, err = f.isCP1252(content, d.crlf)
	return d, err
}

func isAnotherFormat(line string) bool {
	first, _, _ := strings.Cut(strings.NewReplacer(";", ",", "\t", ",").Replace(line), ",")
	_, isHeader := record.FieldByPath(strings.Trim(first, `"`))
	return isHeader || slices.ContainsFunc(format.Formats, func(f format.Format) bool { return f.Start != "" && strings.HasPrefix(line, f.Start) })
}

// checkHeader returns the separator with which the line is this run's header.
func (f *File) checkHeader(line string) (rune, error) {
	if strings.Contains(line, "\r") {
		return 0, lang.Wrap(ErrOtherEncoding, "%s was saved for MS-DOS or the Macintosh, so egk cannot add to it", f.Path)
	}
	for _, separator := range []rune{f.separator(), ';', ',', '\t'} {
		header := strings.Join(f.Options.Columns(), string(separator))
		if strings.TrimRight(strings.ReplaceAll(line, `"`, ""), string(separator)) == header {
			return separator, nil
		}
	}
	return 0, lang.Wrap(ErrOtherContent, "%s has other columns than this run writes", f.Path)
}

func (f *File) separator() rune {
	if f.Options.Excel {
		return ';'
	}
	return ','
}

// isCP1252 goes by the first letter beyond ASCII of a file without a byte-order mark.
// If there is none, the line ends tell who has saved it: Excel's are CRLF.
func (f *File) isCP1252(content io.Reader, crlf bool) (bool, error) {
	for in := bufio.NewReader(content); ; {
		next, err := in.Peek(utf8.UTFMax)
		if len(next) == 0 {
			if errors.Is(err, io.EOF) {
				err = nil
			}
			return crlf, err
		}
		switch r, size := utf8.DecodeRune(next); {
		case r < utf8.RuneSelf:
			_, _ = in.Discard(1) // it has been peeked at
		case size > 1:
			return false, nil
		case bytes.IndexByte([]byte("\x81\x84\x94\x99"), next[0]) >= 0: // ü, ä, ö and Ö in MS-DOS
			return false, lang.Wrap(ErrOtherEncoding, "%s was saved for MS-DOS or the Macintosh, so egk cannot add to it", f.Path)
		default:
			return true, nil
		}
	}
}

// inDialect returns a record as it is added to a file that holds others.
func (f *File) inDialect(d dialect, data []byte) ([]byte, error) {
	data = following(f.Format, data)
	if f.Format.Name == "csv" {
		in := csv.NewReader(bytes.NewReader(data))
		in.Comma = f.separator()
		rows, err := in.ReadAll()
		var out bytes.Buffer
		w := csv.NewWriter(&out)
		w.Comma, w.UseCRLF = d.separator, d.crlf
		if err := errors.Join(err, w.WriteAll(rows)); err != nil {
			return nil, err
		}
		data = out.Bytes()
	}
	if d.lineOpen {
		end := "\n"
		if d.crlf {
			end = "\r\n"
		}
		data = append([]byte(end), data...)
	}
	if !d.cp1252 {
		return data, nil
	}
	data, err := charmap.Windows1252.NewEncoder().Bytes(data)
	if err != nil {
		return nil, lang.Wrap(ErrNotEncodable, "%s is in Windows-1252, which lacks a letter of this record", f.Path)
	}
	return data, nil
}
