// Package format prints records and decoded files. In every format, text from
// a card stays text.
package format

import (
	"slices"
	"strings"

	"egk/internal/lang"
	"egk/internal/record"
)

// ErrNoSuchPart reports a --part that the card does not have.
var ErrNoSuchPart = lang.New("the card has no such document")

// Options tune the formats.
type Options struct {
	Terminal bool // a person reads it
	Colour   bool
	Language lang.Language // of the text format
	Header   bool          // start a CSV file
	Excel    bool
	Saved    bool // it goes into a file, which a spreadsheet may open
	Part     string
	Fields   []record.Field
	GDT      GDTOptions
}

// Output is a printed record.
type Output struct {
	Data []byte
	// Losses tell of values that the format could not carry, without quoting them.
	Losses []lang.Text
}

func (o *Output) lose(format string, args ...any) {
	loss := lang.Textf(format, args...)
	if !slices.ContainsFunc(o.Losses, func(old lang.Text) bool { return old.String() == loss.String() }) {
		o.Losses = append(o.Losses, loss)
	}
}

// plain is Plain for a value of a format that cannot escape controls.
func (o *Output) plain(value string) string {
	plain := Plain(value)
	if plain != value {
		o.lose("a value holds control characters, which are replaced by spaces")
	}
	return plain
}

// Format is a way to print a record.
type Format struct {
	Name      string
	Extension string
	Gaps      Gaps
	print     func(*record.Record, Options, *Output) error
}

// Formats are the values of --format.
var Formats = []Format{
	{"text", ".txt", textGaps, printText},
	{"json", ".json", Gaps{}, printJSON},
	{"xml", ".xml", xmlGaps, printXML},
	{"csv", ".csv", Gaps{}, printCSV},
	{"env", ".env", Gaps{}, printEnv},
	{"gdt", ".gdt", gdtGaps, printGDT},
	{"fhir", ".fhir.json", fhirGaps, printFHIR},
	{"hl7", ".hl7", hl7Gaps, printHL7},
}

// Values prints the values of Options.Fields alone.
var Values = Format{"field", ".tsv", Gaps{}, printValues}

// Names lists the names of the formats.
func Names() (names []string) {
	for _, f := range Formats {
		names = append(names, f.Name)
	}
	return names
}

// ByName finds a format.
func ByName(name string) (Format, bool) {
	i := slices.Index(Names(), name)
	if i < 0 {
		return Format{}, false
	}
	return Formats[i], true
}

// Print prints a record.
func (f Format) Print(r *record.Record, o Options) (Output, error) {
	var out Output
	err := f.print(r, o, &out)
	f.Gaps.warn(f.Name, r, &out)
	return out, err
}

// join joins the parts that are not empty.
func join(separator string, parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(s string) bool { return s == "" }), separator)
}
