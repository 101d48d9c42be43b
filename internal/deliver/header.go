package deliver

import (
	"bytes"
	"encoding/csv"
	"slices"
	"strings"

	"egk/internal/lang"
	"egk/internal/record"
)

// header is the row of a sheet that names its columns. The sheet's owner may have
// added, moved, deleted or retyped any of them.
type header struct {
	// columns has a field's path for each column, and "" for one of the owner's.
	columns   []string
	known     int // how many are egk's
	separator rune
	crlf      bool
}

// maxTitleRows is how many rows may stand above a header.
const maxTitleRows = 10

// findHeader takes the row and the separator that give the most of egk's columns.
// Where none is better, as for a single column, it takes the preferred separator.
func findHeader(text string, preferred rune) (best header) {
	for _, separator := range []rune{preferred, ';', ',', '\t'} {
		in := csv.NewReader(strings.NewReader(text))
		in.Comma, in.LazyQuotes, in.FieldsPerRecord = separator, true, -1
		for range maxTitleRows + 1 {
			cells, err := in.Read()
			if err != nil {
				break
			}
			h := headerOf(cells)
			h.separator, h.crlf = separator, strings.HasSuffix(text[:in.InputOffset()], "\r\n")
			if h.known > best.known {
				best = h
			}
		}
	}
	return best
}

func headerOf(cells []string) (h header) {
	for _, cell := range cells {
		field, known := record.FieldByPath(strings.ToLower(strings.Trim(cell, " \t\u00A0\"")))
		h.columns = append(h.columns, field.Path)
		if known {
			h.known++
		}
	}
	return h
}

// checkHeader refuses a sheet that is not meant for this run. It tells once of the
// columns that the sheet lacks, as their values are saved nowhere.
func (f *File) checkHeader(h header) error {
	if h.known == 0 {
		return lang.Wrap(ErrOtherContent, "%s has none of egk's columns", f.Path)
	}
	written := f.Options.Columns()
	if others := without(h.columns, written); others != "" {
		return lang.Wrap(ErrOtherContent, "%s has other columns than --field names: %s", f.Path, others)
	}
	lacking := without(written, h.columns)
	if lacking != "" && lacking != f.toldLacking {
		f.toldLacking = lacking
		f.disk.Tell(lang.Textf("note: %s lacks these columns, so their values are left out: %s", f.Path, lacking))
	}
	return nil
}

// without lists the columns of egk that are not among the others.
func without(columns, others []string) string {
	rest := slices.DeleteFunc(slices.Clone(columns), func(c string) bool { return c == "" || slices.Contains(others, c) })
	return strings.Join(rest, ", ")
}

// arrange takes a record as a CSV of its own, and returns the row that fits this header.
func (h header) arrange(printed []byte, separator rune) ([]byte, error) {
	in := csv.NewReader(bytes.NewReader(bytes.TrimPrefix(printed, []byte(bom))))
	in.Comma = separator
	rows, err := in.ReadAll()
	if err != nil {
		return nil, err
	}
	cells := make([]string, len(h.columns))
	for i, column := range h.columns {
		// A single empty value is printed as an empty line, which is no row.
		if at := slices.Index(rows[0], column); at >= 0 && len(rows) > 1 {
			cells[i] = rows[1][at]
		}
	}
	var row bytes.Buffer
	out := csv.NewWriter(&row)
	out.Comma, out.UseCRLF = h.separator, h.crlf
	err = out.WriteAll([][]string{cells})
	return row.Bytes(), err
}
