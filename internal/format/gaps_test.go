package format

import (
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"egk/internal/dev/omitted"
	"egk/internal/dev/testcard"
	"egk/internal/record"
)

// with returns a copy of a record with one field set to a JSON value. It reports
// false if the value is not of the field's type.
func with(r *record.Record, path, value string) (*record.Record, bool) {
	var changed record.Record
	data, _ := json.Marshal(r)
	keys := strings.Split(path, ".")
	patch := `{"` + strings.Join(keys, `":{"`) + `":` + value + strings.Repeat("}", len(keys))
	return &changed, json.Unmarshal(data, &changed) == nil && json.Unmarshal([]byte(patch), &changed) == nil
}

// Pairs of values, of which one fits each type of field.
var samples = [][2]string{
	{`""`, `"1999-01-02"`}, {`false`, `true`}, {`1`, `2`}, {`"2001-01-01T00:00:00Z"`, `"2002-02-02T00:00:00Z"`},
	{`null`, `[{"service":"room","code":"01","message":"x"}]`},
}

var random = regexp.MustCompile(`[0-9a-f-]{36}|\|[A-Z2-7]{20}\|`)

// reaches reports whether a field makes a difference to a format's output or warnings.
func reaches(t *testing.T, f Format, field record.Field) bool {
	for _, card := range []string{"schema-5.2", "g21", "kvk-other-payer"} {
		r := decodeCard(t, testcard.Get(card))
		for _, pair := range samples {
			var outputs []string
			for _, value := range pair {
				if changed, fits := with(r, field.Path, value); fits {
					out, _ := f.Print(changed, Options{GDT: GDTOptions{Insurance: true}})
					outputs = append(outputs, random.ReplaceAllString(fmt.Sprint(string(out.Data), out.Losses), ""))
				}
			}
			if len(outputs) == 2 && outputs[0] != outputs[1] {
				return true
			}
		}
	}
	return false
}

// inDocuments is reaches for XML, which prints the card's documents and not the record.
func inDocuments(t *testing.T, field record.Field) bool {
	var documents string
	for _, card := range testcard.Sound() {
		documents += string(printCard(t, testcard.Get(card), "xml", Options{}).Data)
	}
	name := field.German[strings.LastIndexAny(field.German, "/ ")+1:]
	// A KVK has no names of its own, so -f xml gives it these.
	name = strings.NewReplacer("Statusergänzung", "StatusErgaenzung", "Personennummer", "VersichertenStatus").Replace(name)
	return name != "" && strings.Contains(strings.ToLower(documents), strings.ToLower(name))
}

func TestNoFieldVanishesUnnoticed(t *testing.T) {
	// A new field that falls under the start of a path must be counted here.
	leftOut := map[string]int{"text": 13, "xml": 15, "gdt": 39, "fhir": 29, "hl7": 36}
	for _, f := range Formats {
		silent := 0
		for _, field := range record.Fields() {
			if (f.Name == "xml" && inDocuments(t, field)) || (f.Name != "xml" && reaches(t, f, field)) {
				continue
			}
			silent++
			if !slices.ContainsFunc(omitted.ByFormat[f.Name], func(gap string) bool { return covers(gap, field) }) {
				t.Errorf("-f %s drops %s in silence", f.Name, field.Path)
			}
		}
		if silent != leftOut[f.Name] {
			t.Errorf("-f %s leaves out %d fields, want %d", f.Name, silent, leftOut[f.Name])
		}
	}
}

func TestAnOrdinaryCardLosesNothing(t *testing.T) {
	for _, name := range Names() {
		if out := printCard(t, testcard.Get("g21"), name, Options{}); out.Losses != nil {
			t.Errorf("%s: got %v\nwant no loss", name, out.Losses)
		}
	}
}
