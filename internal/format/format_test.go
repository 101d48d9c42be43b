package format

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"encoding/xml"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"egk/internal/cardimage"
	"egk/internal/dev/testcard"
	"egk/internal/record"
)

func printCard(t *testing.T, img *cardimage.Image, name string, o Options) Output {
	t.Helper()
	r, err := record.Decode(img, record.Options{Now: time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)})
	if err != nil {
		t.Fatal(err)
	}
	f, _ := ByName(name)
	out, err := f.Print(r, o)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

func TestNoFormatLetsAControlThrough(t *testing.T) {
	for _, name := range Names() {
		text := strings.NewReplacer("\r\n", "", "\n", "").Replace(string(printCard(t, testcard.Get("awkward"), name, Options{}).Data))
		if strings.ContainsFunc(text, isControl) || strings.Contains(text, "\x9B") {
			t.Errorf("%s: %q", name, text)
		}
	}
}

func TestJSONAndXMLKeepTheText(t *testing.T) {
	const firstName = "A\tB\nC\u009B31m\u202EŁ"
	var r record.Record
	if err := json.Unmarshal(printCard(t, testcard.Get("awkward"), "json", Options{}).Data, &r); err != nil || r.Person.FirstName != firstName || r.Person.LastName != testcard.Awkward {
		t.Errorf("json: %+v, %v", r.Person, err)
	}
	var doc struct {
		First string `xml:"UC_PersoenlicheVersichertendatenXML>Versicherter>Person>Vorname"`
		DMP   string `xml:"UC_GeschuetzteVersichertendatenXML>DMP_Kennzeichnung"`
	}
	if err := xml.Unmarshal(printCard(t, testcard.Get("awkward"), "xml", Options{}).Data, &doc); err != nil || doc.First != firstName || doc.DMP != "5" {
		t.Errorf("xml: %+v, %v", doc, err)
	}
}

func TestTextFitsAScreen(t *testing.T) {
	for _, name := range testcard.Sound() {
		lines := slices.Collect(strings.Lines(string(printCard(t, testcard.Get(name), "text", Options{}).Data)))
		if len(lines) > 23 || slices.ContainsFunc(lines, func(line string) bool { return utf8.RuneCountInString(line) > screenWidth+1 }) {
			t.Errorf("%s:\n%s", name, strings.Join(lines, ""))
		}
	}
}

func TestCSVHasAColumnForEveryJSONKey(t *testing.T) {
	for _, name := range testcard.Sound() {
		rows, err := csv.NewReader(bytes.NewReader(printCard(t, testcard.Get(name), "csv", Options{Header: true}).Data)).ReadAll()
		var tree map[string]any
		if json.Unmarshal(printCard(t, testcard.Get(name), "json", Options{}).Data, &tree) != nil || err != nil || len(rows) != 2 {
			t.Fatalf("%s: %v, %v", name, rows, err)
		}
		var walk func(prefix string, node map[string]any)
		walk = func(prefix string, node map[string]any) {
			for key, value := range node {
				if child, ok := value.(map[string]any); ok {
					walk(prefix+key+".", child)
				} else if i := slices.Index(rows[0], prefix+key); value != "" && (i < 0 || rows[1][i] == "") {
					t.Errorf("%s: no cell for %s%s", name, prefix, key)
				}
			}
		}
		walk("", tree)
	}
}

func TestNoCellStartsAFormula(t *testing.T) {
	field, _ := record.FieldByPath("person.last_name")
	for _, name := range []string{"=A1", "+1", "-1", "@SUM(1)", "&#x9B;=A1"} {
		out := printCard(t, testcard.Edited("Mustergültig", name), "csv", Options{Fields: []record.Field{field}, Header: true, Excel: true})
		if !bytes.HasPrefix(out.Data, []byte("\uFEFFperson.last_name\r\n'")) || len(out.Losses) == 0 {
			t.Errorf("%q, %v", out.Data, out.Losses)
		}
	}
}

func TestGDT(t *testing.T) {
	want := strings.ReplaceAll("01380006301|014810000232|0128315PVS|01092063|014921802.10|011300042|0193100Gr\xE4fin von|0143101\x8Aimek|0163102\x8Eofie \x8C|"+
		"017310312081964|0143104Prof.|0193105A123456780|01831061010 Wien|0213107Probegasse 7|01031085|01031102|", "|", "\r\n")
	out := printCard(t, testcard.Get("schema-5.2"), "gdt", Options{GDT: GDTOptions{Patient: &PatientNumber{Number: "42"}, Receiver: "PVS"}})
	if string(out.Data) != want || len(want) != 232 || out.Losses != nil {
		t.Errorf("%v\n got %q\nwant %q (%d bytes)", out.Losses, out.Data, want, len(want))
	}

	img := testcard.Edited("Mustergültig", strings.Repeat("ä", 29), "Käthe", "ŠØ", "19790314", "19790000", ">W<", ">X<")
	out = printCard(t, img, "gdt", Options{GDT: GDTOptions{CP437: true}})
	for _, line := range []string{"01092062", "0373101" + strings.Repeat("\x84", 28), "0113102S?", "017310300001979", "0193000M000047119"} {
		if !bytes.Contains(out.Data, []byte("\n"+line+"\r\n")) {
			t.Errorf("%q lacks %q", out.Data, line)
		}
	}
	if losses := strings.Join(out.Losses, "\n"); len(out.Losses) != 3 || !strings.Contains(losses, "3110") || !strings.Contains(losses, "3101") || !strings.Contains(losses, "3102") {
		t.Error(losses)
	}
}

func TestFHIR(t *testing.T) {
	for name, wants := range map[string][]string{
		"schema-5.2": {
			`"identifier":[{"system":"http://fhir.de/sid/gkv/kvid-10","value":"A123456780"}]`, `"family":"Gräfin von Šimek"`, `"gender":"female"`,
			`humanname-own-prefix","valueString":"von"`, `"line":["Probegasse 7","Stiege 2"]`, `ADXP-postBox","valueString":"0815"`, `"country":"AT"`,
			`KBV_CS_SFHIR_KBV_DMP","code":"34"`, `"period":{"start":"2011-01-01","end":"2099-12-31"}`, `arge-ik/iknr","value":"109500969"`,
		},
		"partial-date": {`"birthDate":"1979"`, `"gender":"other"`, `gender-amtlich-de","code":"D"`},
		"kvk-private":  {`gkv/kvk-versichertennummer","value":"47110815"`, `"code":"PKV"`, `"payor":[{"display":"Privat AG"}]`},
	} {
		got := string(printCard(t, testcard.Get(name), "fhir", Options{}).Data)
		for _, want := range wants {
			if !strings.Contains(got, want) {
				t.Errorf("%s lacks %s:\n%s", name, want, got)
			}
		}
	}
}

func TestTree(t *testing.T) {
	got, err := Tree(json.RawMessage(`{"b":{"n":32770,"s":"x\u001b[0m"},"a":[{"t":true},"y"],"e":[]}`))
	if want := "b:\n  n: 32770\n  s: x [0m\na:\n  [1]:\n    t: true\n  [2]: y\ne: none\n"; err != nil || string(got) != want {
		t.Errorf("got %s, %v", got, err)
	}
}
