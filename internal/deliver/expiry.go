package deliver

import (
	"bufio"
	"errors"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"

	"egk/internal/record"
)

// maxRow bounds the memory for one row of a sheet.
const maxRow = 1 << 20

// WantsExpiry reports whether the file is a sheet with the expiry date of some card. Without one, a new
// row would pass for that of a valid card. So it is true of a sheet that cannot be read just now, too.
func (f *File) WantsExpiry() bool {
	if !f.Format.Header || !slices.Contains(f.Options.Columns(), record.ExpiryPath) {
		return false
	}
	if f.disk.Mounts.Check(f.Path) != nil {
		return true
	}
	sheet, err := os.Open(f.Path) // Excel lets others read what it has open
	if err != nil {
		return !errors.Is(err, fs.ErrNotExist)
	}
	defer func() { _ = sheet.Close() }() // it was only read
	has, err := f.hasExpiryDate(sheet)
	return has || err != nil
}

func (f *File) hasExpiryDate(sheet io.Reader) (bool, error) {
	raw := bufio.NewReaderSize(sheet, headSize)
	head, err := raw.Peek(headSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return false, err
	}
	d := dialect{encoding: markedEncodingOf(head)}
	h := findHeader(strings.TrimPrefix(d.decode(head), bom), f.separator(), f.Options.Fields)
	if !slices.Contains(h.columns(), record.ExpiryPath) {
		return false, nil
	}
	limited := &io.LimitedReader{R: d.encoding.NewDecoder().Reader(raw)}
	rows := rowsOf(limited, h.separator)
	rows.ReuseRecord = true
	for number := 0; ; number++ {
		limited.N = maxRow
		row, err := rows.Read()
		switch {
		case errors.Is(err, io.EOF):
			return false, nil
		case err != nil:
			return false, err
		case number > h.row && strings.ContainsAny(h.valueIn(row, record.ExpiryPath), "0123456789"):
			return true, nil
		}
	}
}

// valueIn returns what a row has in one of egk's columns.
func (h header) valueIn(row []string, path string) string {
	for i, paths := range h.cells[:min(len(h.cells), len(row))] {
		at := slices.Index(paths, path)
		if at < 0 {
			continue
		}
		if len(paths) == 1 {
			return row[i]
		}
		values, _ := rowsOf(strings.NewReader(row[i]), ',').Read() // an empty cell has none
		if at < len(values) {
			return values[at]
		}
	}
	return ""
}
