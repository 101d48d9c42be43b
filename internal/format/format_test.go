package format

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"encoding/xml"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"egk/internal/cardimage"
	"egk/internal/dev/testcard"
	"egk/internal/lang"
	"egk/internal/record"
)

func decodeCard(t *testing.T, img *cardimage.Image) *record.Record {
	t.Helper()
	r, err := record.Decode(img, record.Options{Now: time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func printCard(t *testing.T, img *cardimage.Image, name string, o Options) Output {
	t.Helper()
	r := decodeCard(t, img)
	f, _ := ByName(name)
	out, err := f.Print(r, o)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

func TestNoFormatLetsAControlThrough(t *testing.T) {
	for _, name := range Names() {
		lineEnds := strings.NewReplacer("\r\n", "", "\n", "", "\rEVN|", "", "\rPID|", "", "\rPV1|", "", "\rIN1|", "", "ISO\r", "")
		text := lineEnds.Replace(string(printCard(t, testcard.Get("awkward"), name, Options{}).Data))
		if strings.ContainsFunc(text, isControl) || strings.Contains(text, "\x9B") {
			t.Errorf("%s: got %q, want no control character", name, text)
		}
	}
}

func TestJSONAndXMLKeepTheText(t *testing.T) {
	const firstName = "A\tB\nC\u009B31m\u202EŁ"
	var r record.Record
	err := json.Unmarshal(printCard(t, testcard.Get("awkward"), "json", Options{}).Data, &r)
	if err != nil || r.Person.FirstName != firstName || r.Person.LastName != testcard.Awkward {
		t.Errorf("json: %+v, %v", r.Person, err)
	}
	var doc struct {
		First string `xml:"UC_PersoenlicheVersichertendatenXML>Versicherter>Person>Vorname"`
		DMP   string `xml:"UC_GeschuetzteVersichertendatenXML>DMP_Kennzeichnung"`
	}
	err = xml.Unmarshal(printCard(t, testcard.Get("awkward"), "xml", Options{}).Data, &doc)
	if err != nil || doc.First != firstName || doc.DMP != "5" {
		t.Errorf("xml: %+v, %v", doc, err)
	}
}

func TestTextFitsAScreen(t *testing.T) {
	for _, name := range testcard.Sound() {
		lines := slices.Collect(strings.Lines(string(printCard(t, testcard.Get(name), "text", Options{}).Data)))
		if len(lines) > 23 ||
			slices.ContainsFunc(lines, func(line string) bool { return utf8.RuneCountInString(line) > screenWidth+1 }) {
			t.Errorf("%s:\n%s\nwant one screen", name, strings.Join(lines, ""))
		}
	}
}

func TestCSVHasAColumnForEveryJSONKey(t *testing.T) {
	for _, name := range testcard.Sound() {
		rows, err := csv.NewReader(bytes.NewReader(printCard(t, testcard.Get(name), "csv", Options{}).Data)).ReadAll()
		var tree map[string]any
		if json.Unmarshal(printCard(t, testcard.Get(name), "json", Options{}).Data, &tree) != nil || err != nil ||
			len(rows) != 2 {
			t.Fatalf("%s: got %v, %v; want JSON, and a header with one row", name, rows, err)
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
		out := printCard(t, testcard.Edited("Mustergültig", name), "csv", Options{Fields: []record.Field{field}, Excel: true})
		if !bytes.HasPrefix(out.Data, []byte("\uFEFFperson.last_name\r\n'")) || len(out.Losses) == 0 {
			t.Errorf("got %q, %v\nwant an apostrophe before the name, and a loss", out.Data, out.Losses)
		}
	}
}

func TestGDT(t *testing.T) {
	want := strings.ReplaceAll(
		"01380006301|014810000232|0128315PVS|01092063|014921802.10|011300042|0193100Gr\xE4fin von|0143101\x8Aimek|"+
			"0163102\x8Eofie \x8C|"+
			"017310312081964|0143104Prof.|0193105A123456780|01831061010 Wien|0213107Probegasse 7|01031085|01031102|",
		"|",
		"\r\n",
	)
	out := printCard(
		t,
		testcard.Get("schema-5.2"),
		"gdt",
		Options{GDT: GDTOptions{Patient: &PatientNumber{Number: "42"}, Receiver: "PVS"}},
	)
	if string(out.Data) != want || len(want) != 232 || len(out.Losses) != 3 {
		t.Errorf("%v\n got %q\nwant %q (%d bytes)", out.Losses, out.Data, want, len(want))
	}

	img := testcard.Edited("Mustergültig", strings.Repeat("ä", 29), "Käthe", "ŠØ", "19790314", "19790000", ">W<", ">X<")
	out = printCard(t, img, "gdt", Options{GDT: GDTOptions{Charset: "cp437"}})
	for _, line := range []string{
		"01092062", "0373101" + strings.Repeat("\x84", 28), "0113102S?", "017310300001979", "0193000M000047119",
	} {
		if !bytes.Contains(out.Data, []byte("\n"+line+"\r\n")) {
			t.Errorf("%q lacks %q", out.Data, line)
		}
	}
	losses := lang.Join(out.Losses, "\n").String()
	if len(out.Losses) != 3 || !strings.Contains(losses, "3110") || !strings.Contains(losses, "3101") ||
		!strings.Contains(losses, "3102") {
		t.Errorf("got %v, want one loss each for 3110, 3101 and 3102", losses)
	}
}

func TestGDTAsAReceiverWantsIt(t *testing.T) {
	longest := strings.Repeat("x", MaxGDTDevice)
	options := GDTOptions{Charset: "iso8859-1", Receiver: "CGM TURBOMED", Sender: longest}
	out := printCard(t, testcard.Edited("Käthe", "Šä"), "gdt", Options{GDT: options})
	for _, line := range []string{"0218315CGM TURBOMED", "9998316" + longest, "01092063", "0113102S\xE4"} {
		if !bytes.Contains(out.Data, []byte("\n"+line+"\r\n")) {
			t.Errorf("%q lacks %q", out.Data, line)
		}
	}
	if len(out.Losses) != 1 || !strings.Contains(out.Losses[0].String(), "3102") {
		t.Errorf("got %v\nwant one loss, for 3102", out.Losses)
	}
}

func TestGDTFields(t *testing.T) {
	for name, test := range map[string]struct {
		img   *cardimage.Image
		lines string
		loss  string
	}{
		"long street": {
			testcard.Edited("Beispielstraße", "Buergermeister-Smidt-Strasse", "12a", "128"),
			"3107Buergermeister-Smidt-Str 128", "street's name",
		},
		"just fits": {
			testcard.Edited("Beispielstraße", "Buergermeister-Smidt-Str", "12a", "128"), "3107Buergermeister-Smidt-Str 128", "",
		},
		"no first name": {testcard.Edited("Käthe", "", "19790314", "00000000"), "3102|310300000000", "mandatory GDT field 3102"},
		"abroad":        {testcard.Edited("<Wohnsitzlaendercode>D", "<Wohnsitzlaendercode>A"), "310604109 Leipzig", "not in Germany"},
		"PO box, KVK": {
			testcard.Get("kvk-other-payer"),
			"310670467 Stuttgart|3107Postfach 10 12 34|31081|410901032026|411031122099|4111109999994|413100|413200", "",
		},
		"billed": {testcard.Stored(testcard.Get("schema-5.2"), "19022026"),
			"311638|3119A123456780|4108MOBKT-0042|410919022026|411031122099|4111109999994|413104|413234|413301012011|4134Zahlkasse",
			"PO box"},
	} {
		out := printCard(t, test.img, "gdt", Options{GDT: GDTOptions{Insurance: true}})
		var want string
		for line := range strings.SplitSeq(test.lines, "|") {
			want += fmt.Sprintf("%03d%s\r\n", len(line)+5, line)
		}
		losses := lang.Join(out.Losses, ";").String()
		if !strings.Contains(string(out.Data), want) || !strings.Contains(losses, test.loss) ||
			(losses == "") != (test.loss == "") {
			t.Errorf("%s: got %q, %s\nwant %q and the loss %q", name, out.Data, losses, want, test.loss)
		}
	}
}

func TestFHIR(t *testing.T) {
	for name, wants := range map[string][]string{
		"schema-5.2": {
			`identifier-type-de-basis","code":"KVZ10"}]},"system":"http://fhir.de/sid/gkv/kvid-10","value":"A123456780"}]`,
			`"family":"Gräfin von Šimek"`, `"gender":"female"`,
			`humanname-own-prefix","valueString":"von"`, `"line":["Probegasse 7","Stiege 2"]`,
			`ADXP-postBox","valueString":"0815"`, `"country":"AT"`,
			`KBV_CS_SFHIR_KBV_DMP","code":"34"`, `"period":{"start":"2011-01-01","end":"2099-12-31"}`, `"line":["Postfach 0815"]`,
			`v2-0203","code":"XX"}]},"system":"http://fhir.de/sid/arge-ik/iknr","value":"109500969"},"display":"Hauptkasse"},{`,
			`"109999994"},"display":"Zahlkasse"}]`,
			`"prefix":["Prof."],` +
				`"_prefix":[{"extension":[{"url":"http://hl7.org/fhir/StructureDefinition/iso21090-EN-qualifier","valueCode":"AC"}]}]`,
		},
		"kvk-other-payer": {`KBV_CS_FOR_Payor_Type_KBV","code":"SKT"`},
		"partial-date":    {`"birthDate":"1979"`, `"gender":"other"`, `gender-amtlich-de","code":"D"`},
		"kvk-private":     {`"value":"47110815-0010"`, `"code":"PKV"`, `"payor":[{"display":"Privat AG"}]`},
	} {
		got := string(printCard(t, testcard.Get(name), "fhir", Options{}).Data)
		for _, want := range wants {
			if !strings.Contains(got, want) {
				t.Errorf("%s lacks %s:\n%s", name, want, got)
			}
		}
	}
}

func TestHL7(t *testing.T) {
	const kvnr = "A123456780^^^&1.2.276.0.76.4.8&ISO"
	want := `MSH|^~\&|egk||||20260301120000+0000||ADT^A28^ADT_A05P|2.5||||||UNICODE UTF-8` + "\rEVN|A28|20260301120000+0000\r" +
		"PID|1||" + kvnr + "||Gräfin von Šimek&Gräfin von&Šimek^Žofie Œ^^^Prof.^^L||19640812|F|||" +
		"Probegasse 7&Probegasse&7^Stiege 2^Wien^^1010^AUT^H~Postfach 0815^^Bonn^^53001^DEU^M\rPV1|1|N\r" +
		"IN1|1|GKV|109500969^^^&1.2.276.0.76.4.5&ISO^NII|Hauptkasse||||||||20110101|20991231||5" + strings.Repeat("|", 34) + kvnr + "\r"
	first := printCard(t, testcard.Get("schema-5.2"), "hl7", Options{})
	second := printCard(t, testcard.Get("schema-5.2"), "hl7", Options{})
	if got := random.ReplaceAllString(string(first.Data), ""); got != want || bytes.Equal(first.Data, second.Data) {
		t.Errorf("\n got %q\nwant %q", got, want)
	}
	for text, img := range map[string]*cardimage.Image{
		"|T|2.5|": testcard.Get("g21"), "|1979|O|": testcard.Get("partial-date"), "PID|1||123456789||": testcard.Get("kvk-other-payer"),
		`^\X22\\X22\^`: testcard.Edited("Käthe", `""`),
	} {
		if got := string(printCard(t, img, "hl7", Options{}).Data); !strings.Contains(got, text) {
			t.Errorf("%q lacks %q", got, text)
		}
	}
}

func TestTree(t *testing.T) {
	for _, broken := range []string{``, `[1,`, `[}`, `{"a" 1}`, `{"a":[x]}`} {
		if got, err := Tree([]byte(broken)); err == nil {
			t.Errorf("%s: got %q, want an error", broken, got)
		}
	}
	got, _ := Tree([]byte(`{"b":{"n":32770,"s":"x\u001b[0m"},"a":[{"t":true},"y"],"e":[]}`))
	if want := "b:\n  n: 32770\n  s: x [0m\na:\n  [1]:\n    t: true\n  [2]: y\ne: none\n"; string(got) != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

// A reader chooses its own name.
func TestColumnsHoldNoControls(t *testing.T) {
	if got := Columns([][]string{{"a\x1B[2J\tb", "c"}}); string(got) != "a [2J b  c\n" {
		t.Errorf("got %q, want spaces for the controls", got)
	}
}
