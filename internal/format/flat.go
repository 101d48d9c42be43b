package format

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"egk/internal/record"
)

// flat returns a field's value for a format that has one line a record or value.
func flat(r *record.Record, f record.Field, out *Output) string {
	value := f.Value(r)
	plain := Plain(value)
	if plain != value {
		out.lose("%s holds control characters, which are replaced by spaces", f.Path)
	}
	return plain
}

// noFormula keeps a spreadsheet from computing a cell. In a file without quoting of
// its own, the spreadsheet would first take a cell's quotes away.
func noFormula(cell string, f record.Field, out *Output) string {
	bare := strings.TrimLeftFunc(cell, func(r rune) bool { return r == '"' || unicode.IsSpace(r) })
	if strings.IndexAny(bare, "=+-@") != 0 {
		return cell
	}
	out.lose("%s would start a formula, so an apostrophe is put before it", f.Path)
	return "'" + cell
}

func printValues(r *record.Record, o Options, out *Output) error {
	separator := cmp.Or(o.Separator, "\t")
	values := make([]string, len(o.Fields))
	for i, f := range o.Fields {
		whole := flat(r, f, out)
		values[i] = without(whole, separator)
		if values[i] != whole {
			out.lose("%s holds the separator, which is replaced by a space", f.Path)
		}
		if o.Saved {
			values[i] = noFormula(values[i], f, out)
		}
	}
	out.Data = []byte(strings.Join(values, separator) + "\n")
	return nil
}

// without makes a space of each separator that a reader of the line would find before the
// value's end. One of several characters may begin in the value, and end in the real one.
func without(value, separator string) string {
	for range len(value) { // each round takes at least one byte that is no space
		at := strings.Index(value+separator, separator)
		if at == len(value) {
			break
		}
		value = value[:at] + " " + value[min(at+len(separator), len(value)):]
	}
	return value
}

// chosenFields are those of --field, or else all.
func chosenFields(o Options) []record.Field {
	if o.Fields != nil {
		return o.Fields
	}
	return record.Fields()
}

func printEnv(r *record.Record, o Options, out *Output) error {
	for _, f := range chosenFields(o) {
		out.Data = fmt.Appendf(out.Data, "%s='%s'\n", f.Variable(), strings.ReplaceAll(flat(r, f, out), "'", `'\''`))
	}
	return nil
}

// Environment returns the variables of the env format as NAME=value.
func Environment(r *record.Record) (variables []string) {
	for _, f := range record.Fields() {
		variables = append(variables, f.Variable()+"="+Plain(f.Value(r)))
	}
	return variables
}

// Columns returns the paths of the columns of a CSV.
func (o Options) Columns() (paths []string) {
	for _, f := range chosenFields(o) {
		paths = append(paths, f.Path)
	}
	return paths
}

func printCSV(r *record.Record, o Options, out *Output) error {
	var header, row []string
	for _, f := range chosenFields(o) {
		header = append(header, cmp.Or(f.Typed, f.Path))
		row = append(row, noFormula(flat(r, f, out), f, out))
	}
	var buffer bytes.Buffer
	w := csv.NewWriter(&buffer)
	if o.Excel {
		w.Comma = ';'
		w.UseCRLF = true
		buffer.WriteString("\uFEFF")
	}
	err := w.WriteAll([][]string{header, row})
	out.Data = buffer.Bytes()
	return err
}

func isEnv(text string) bool { return regexp.MustCompile(`^EGK_\w+='`).MatchString(text) }
