package xmldoc

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"encoding/xml"
	"errors"
	"strings"
	"testing"
)

func pack(t *testing.T, text string) []byte {
	var out bytes.Buffer
	z := gzip.NewWriter(&out)
	if _, err := z.Write([]byte(text)); errors.Join(err, z.Close()) != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func TestEncodings(t *testing.T) {
	declared := func(name, text string) string {
		return `<?xml version="1.0" encoding='` + name + `'?><a>` + text + `</a>`
	}
	for raw, want := range map[string]string{
		declared("ISO-8859-15", "\xA4\xA6\x9B"):       "€Š\u009B",
		declared("iso8859_15", "\xA4"):                "€",
		declared("ISO-8859-1", "\xA4"):                "¤",
		declared("latin1", "\xA4"):                    "¤",
		declared("IBM850", "\x81"):                    "ü",
		declared("Shift_JIS", "\x93\x63"):             "田",
		declared("EUC-KR", "\xB1\xE8"):                "김",
		declared("GB18030", "\xA8\xB9"):               "ü",
		declared("Big5", "\xA4\xFD"):                  "王",
		declared("US-ASCII", "u"):                     "u",
		declared("windows-1252", "\x80"):              "€",
		declared("ISO-8859-15", "Jörg"):               "Jörg",
		declared("ISO-8859-15", "J\xC3\xB6rg \xFC"):   "JÃ¶rg ü",
		declared("UTF-8", "€"):                        "€",
		"\xEF\xBB\xBF" + declared("ISO-8859-15", "€"): "€",
		"<a>€</a>":    "€",
		"<a>\xA4</a>": "€",
		"\xFF\xFE<\x00a\x00>\x00\xAC\x20<\x00/\x00a\x00>\x00": "€",
	} {
		if doc, err := Parse([]byte(raw)); err != nil || doc.Root.Take() != want {
			t.Errorf("%q: got %+v, %v; want %q", raw, doc, err, want)
		}
	}
}

func TestPrefixesDoNotMatter(t *testing.T) {
	doc, err := Parse([]byte(`<v:a xmlns:v="urn:v"><b xmlns="urn:v"><w:c xmlns:w="urn:v"> x </w:c><d>y</d></b></v:a>`))
	if err != nil || doc.Root.Take("b", "c") != "x" || strings.Join(doc.Root.Untaken(), " ") != "d" {
		t.Errorf("got %+v, %v; want x, and d left over", doc, err)
	}
}

func TestLimits(t *testing.T) {
	nested := func(n int) string { return strings.Repeat("<a>", n) + strings.Repeat("</a>", n) }
	padded := func(n int) string { return "<a>" + strings.Repeat(" ", n-7) + "</a>" }
	for text, want := range map[string]error{
		nested(64): nil, nested(65): errTooDeep, padded(MaxSize): nil, padded(MaxSize + 1): errTooLarge,
	} {
		if _, _, err := Unpack(pack(t, text)); !errors.Is(err, want) {
			t.Errorf("%d bytes: got %v, want %v", len(text), err, want)
		}
	}
}

func TestErrorsQuoteNothing(t *testing.T) {
	for _, raw := range []string{
		"", "Secret", "<Secret>", "<a></Secret>", "<a>&Secret;</a>", "<a/><Secret/>", "<a:b:Secret/>",
		`<?xml version="1.0" encoding="Secret"?><a/>`, `<!DOCTYPE a [<!ENTITY Secret "x">]><a>&Secret;</a>`,
	} {
		if _, err := Parse([]byte(raw)); err == nil || strings.Contains(err.Error(), "Secret") {
			t.Errorf("%q: got %v, want an error that quotes no data", raw, err)
		}
	}
}

func TestUnpackStopsAtTheFirstStream(t *testing.T) {
	second := pack(t, "<b/>")
	doc, rest, err := Unpack(append(pack(t, "<a/>"), second...))
	if err != nil || string(doc.Raw) != "<a/>" || !bytes.Equal(rest, second) {
		t.Errorf("got %+v, %X, %v; want the first document, and the second as the rest", doc, rest, err)
	}
}

func TestJSON(t *testing.T) {
	doc, _ := Parse([]byte(`<a n="1">t<b>x</b><c/><b m="2"/></a>`))
	const want = `{"a":{"@n":"1","#text":"t","b":["x",{"@m":"2"}],"c":""}}`
	if got, err := json.Marshal(doc.Root); err != nil || string(got) != want {
		t.Errorf("got %s, %v; want %s", got, err, want)
	}
}

// Whatever parses must come out as JSON, and as XML that parses again.
func FuzzParse(f *testing.F) {
	f.Add([]byte(`<?xml version="1.0" encoding="ISO-8859-15"?><v:a xmlns:v="urn:v" v:n="1"><b>x &amp; y</b><b/></v:a>`))
	f.Fuzz(func(t *testing.T, raw []byte) {
		doc, err := Parse(raw)
		if err != nil {
			return
		}
		if _, err := json.Marshal(doc.Root); err != nil {
			t.Error(err)
		}
		again, err := xml.Marshal(doc.Root)
		if err == nil && len(again) <= MaxSize {
			_, err = Parse(again)
		}
		if err != nil {
			t.Errorf("%q: %v", again, err)
		}
	})
}
