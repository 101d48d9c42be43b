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
	Excel    bool
	Saved    bool // it goes into a file, which a spreadsheet may open
	Part     string
	Fields   []record.Field
	// Separator stands between the Values, in place of a tab. It is not made of spaces alone.
	Separator string
	GDT       GDTOptions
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
	// Start begins every record of the format, if anything does.
	Start string
	// Recognises reports whether a text has a record of the format. It is set where Start cannot tell.
	Recognises func(text string) bool
	// Single is set if a file cannot hold a second record.
	Single bool
	// Between stands between two records in one file.
	Between string
	// Header is set if a record's first line names its columns. A file of many records has it once.
	Header bool
	// ForPeople is set if no program is meant to read it. On a terminal, it shows a record's warnings itself.
	ForPeople bool
	// ForReceiver is set if it is what a GDT receiver takes.
	ForReceiver bool
	// TakesFields and TakesSeparator are set if it follows these Options.
	TakesFields, TakesSeparator bool
	// Gaps are the fields whose loss it warns of.
	Gaps  []string
	print func(*record.Record, Options, *Output) error
}

// Formats are the values of --format.
var Formats = []Format{
	{Name: "text", Extension: ".txt", Between: "\n", ForPeople: true, Recognises: isText, print: printText},
	{Name: "json", Extension: ".json", Start: `{"schema"`, print: printJSON},
	{Name: "xml", Extension: ".xml", Single: true, Recognises: isXML, print: printXML},
	{Name: "csv", Extension: ".csv", Header: true, TakesFields: true, print: printCSV},
	{Name: "env", Extension: ".env", Single: true, TakesFields: true, Recognises: isEnv, print: printEnv},
	GDT,
	{Name: "fhir", Extension: ".fhir.json", Start: `{"resourceType"`, Gaps: fhirGaps, print: printFHIR},
	{Name: "hl7", Extension: ".hl7", Start: "MSH|", Gaps: hl7Gaps, print: printHL7},
}

// GDT is the format that practice software takes from a folder.
var GDT = Format{Name: "gdt", Extension: ".gdt", Start: "0138000", ForReceiver: true, Gaps: gdtGaps, print: printGDT}

// Values prints the values of Options.Fields alone.
var Values = Format{Name: "field", Extension: ".tsv", TakesFields: true, TakesSeparator: true, print: printValues}

// Names lists the names of the formats.
func Names() (names []string) {
	for _, f := range Formats {
		names = append(names, f.Name)
	}
	return names
}

// ByName returns the format of one of the Names.
func ByName(name string) (f Format, found bool) {
	i := slices.Index(Names(), name)
	if i < 0 {
		return Format{}, false
	}
	return Formats[i], true
}

// ByEnding returns the format that a file's name promises. A text file may hold any, and so promises none.
func ByEnding(path string) (promised Format, found bool) {
	for _, f := range append(slices.Clone(Formats), Values) {
		isLonger := len(f.Extension) > len(promised.Extension)
		if isLonger && !f.ForPeople && strings.HasSuffix(usualEnding(path), f.Extension) {
			promised = f
		}
	}
	return promised, promised.Name != ""
}

// Suits reports whether a file's name fits the format, as .json does for FHIR too.
func (f Format) Suits(path string) bool {
	promised, found := ByEnding(path)
	return !found || strings.HasSuffix(f.Extension, promised.Extension)
}

// usualEnding returns a path in lower case, and with .json for JSON lines.
func usualEnding(path string) string {
	path = strings.ToLower(path)
	if stem, isLines := strings.CutSuffix(path, ".jsonl"); isLines {
		return stem + ".json"
	}
	return path
}

// Print prints a record.
func (f Format) Print(r *record.Record, o Options) (Output, error) {
	var out Output
	err := f.print(r, o, &out)
	f.warnOfGaps(r, &out)
	return out, err
}

// join joins the parts that are not empty.
func join(separator string, parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(s string) bool { return s == "" }), separator)
}
