package deliver

import (
	"bytes"
	"encoding/csv"
	"io"
	"slices"
	"strings"

	"egk/internal/lang"
	"egk/internal/record"
)

// header is the row of a sheet that names its columns. The sheet's owner may have
// added, moved, deleted or retyped any of them.
type header struct {
	// cells has the fields' paths in each cell, with "" for one of the owner's columns. A cell has
	// several where German Excel has taken a file with commas for one column: "a,b,c;Notiz".
	cells [][]string
	// byPath counts the columns of a card's values that are named by their path, and not by a German heading.
	byPath int
	// row is how many rows stand above the header.
	row       int
	separator rune
	crlf      bool
}

// columns returns the paths of the columns that are egk's.
func (h header) columns() []string { return without(slices.Concat(h.cells...), []string{""}) }

// aboutTheRead are the columns that hold nothing of the card. Any file may have such a word.
var aboutTheRead = []string{"schema", "read_at", "source.kind", "source.name", "warnings"}

// isBetterThan goes by the paths first. Beside a row of those, a row of German words is the owner's own.
func (h header) isBetterThan(other header) bool {
	if h.byPath != other.byPath {
		return h.byPath > other.byPath
	}
	ofCard := without(h.columns(), aboutTheRead)
	otherOfCard := without(other.columns(), aboutTheRead)
	if len(ofCard) != len(otherOfCard) {
		return len(ofCard) > len(otherOfCard)
	}
	return len(h.columns()) > len(other.columns())
}

// maxTitleRows is how many rows may stand above a header.
const maxTitleRows = 10

// findHeader takes the row and the layout that give the most of egk's columns.
// Where none is better, as for a single column, it takes the preferred separator.
// The chosen fields are those of --field, or nil.
func findHeader(text string, preferred rune, chosen []record.Field) (best header) {
	for _, layout := range []struct {
		separator rune
		nested    bool
	}{{preferred, false}, {';', false}, {',', false}, {'\t', false}, {';', true}, {'\t', true}} {
		in := rowsOf(strings.NewReader(text), layout.separator)
		for number := range maxTitleRows + 1 {
			row, err := in.Read()
			if err != nil {
				break
			}
			h := header{row: number, separator: layout.separator, crlf: strings.HasSuffix(text[:in.InputOffset()], "\r\n")}
			h.cells, h.byPath = columnsOf(row, layout.nested, chosen)
			if h.isBetterThan(best) {
				best = h
			}
		}
	}
	return best
}

// rowsOf reads a sheet that people and spreadsheets have had their hands on.
func rowsOf(sheet io.Reader, separator rune) *csv.Reader {
	in := csv.NewReader(sheet)
	in.Comma = separator
	in.LazyQuotes = true
	in.FieldsPerRecord = -1
	return in
}

// checkHeader refuses a sheet that is not meant for this run. It tells once of the
// columns that the sheet lacks, as their values are saved nowhere.
func (f *File) checkHeader(h header) error {
	has := h.columns()
	written := f.Options.Columns()
	losesTheCard := without(has, aboutTheRead) == nil && without(written, aboutTheRead) != nil
	if has == nil || losesTheCard {
		return lang.Wrap(ErrOtherContent, "%s has none of egk's columns for a card's values", lang.Path(f.Path))
	}
	if others := without(has, written); others != nil {
		return lang.Wrap(ErrOtherContent, "%s has columns that --field lacks: %s", lang.Path(f.Path), strings.Join(others, ", "))
	}
	lacking := without(written, has)
	f.lacksNames.Store(slices.Contains(lacking, record.LastNamePath))
	if lacking != nil && !slices.Equal(lacking, f.reportedMissing) {
		f.reportedMissing = lacking
		f.disk.Say(lang.Notef("%s lacks these columns, so their values are left out: %s", lang.Path(f.Path), firstFew(lacking)))
	}
	return nil
}

// firstFew names some columns, and counts them if those are not all. The person's come first then.
func firstFew(columns []string) lang.Text {
	const few = 5
	if len(columns) <= few {
		return lang.Textf("%s", strings.Join(columns, ", "))
	}
	var usual []string
	for _, path := range columns {
		if f, _ := record.FieldByPath(path); len(f.Headings) > 0 && strings.HasPrefix(path, "person.") {
			usual = append(usual, path)
		}
	}
	columns = slices.Concat(usual, without(columns, usual))
	return lang.Textf("%s and others, %d in all", strings.Join(columns[:few], ", "), len(columns))
}

func without(columns, others []string) (rest []string) {
	for _, column := range columns {
		if !slices.Contains(others, column) {
			rest = append(rest, column)
		}
	}
	return rest
}

// arrange takes a record as a CSV of its own with these columns, and returns the row that fits this header.
func (h header) arrange(printed []byte, columns []string, separator rune) ([]byte, error) {
	in := csv.NewReader(bytes.NewReader(bytes.TrimPrefix(printed, []byte(bom))))
	in.Comma = separator
	rows, err := in.ReadAll()
	if err != nil {
		return nil, err
	}
	cells := make([]string, len(h.cells))
	for i, paths := range h.cells {
		values := make([]string, len(paths))
		for j, path := range paths {
			// A single empty value is printed as an empty line, which is no row.
			if at := slices.Index(columns, path); at >= 0 && len(rows) > 1 {
				values[j] = rows[1][at]
			}
		}
		cells[i] = strings.Join(values, "")
		if len(values) > 1 && cells[i] != "" {
			cells[i] = strings.TrimSuffix(csvLine(values, ',', false), "\n")
		}
	}
	return []byte(csvLine(cells, h.separator, h.crlf)), nil
}

func csvLine(cells []string, separator rune, crlf bool) string {
	var line strings.Builder
	out := csv.NewWriter(&line)
	out.Comma = separator
	out.UseCRLF = crlf
	_ = out.WriteAll([][]string{cells}) // a Builder does not fail
	return line.String()
}
