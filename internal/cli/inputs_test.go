package cli

import (
	"encoding/base64"
	"fmt"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"unicode/utf16"

	"egk/internal/dev/testcard"
	"egk/internal/egk"
	"egk/internal/emulator/demo"
	"egk/internal/failure"
)

func blob(document string) string { return base64.StdEncoding.EncodeToString(demo.Pack(document)) }

const (
	proof = `<PN CDM_VERSION="1.0.0" xmlns="http://ws.gematik.de/fa/vsdm/pnw/v1.0"><TS>20260301091500</TS><E>3</E>` +
		`<EC>12101</EC><PZ>QUJD</PZ></PN>`
	status = `<VSD_Status><Status>0</Status><Timestamp>2026-01-05T09:15:00.000+01:00</Timestamp>` +
		`<Version>5.2.0</Version></VSD_Status>`
)

var response = `<?xml version="1.0"?><S:Envelope xmlns:S="http://schemas.xmlsoap.org/soap/envelope/"><S:Body>` +
	`<ReadVSDResponse xmlns="http://ws.gematik.de/conn/vsds/VSDService/v5.2">` +
	`<PersoenlicheVersichertendaten>` + blob(demo.PD) + `</PersoenlicheVersichertendaten>` +
	`<AllgemeineVersicherungsdaten>` + blob(demo.VD) + `</AllgemeineVersicherungsdaten>` +
	`<GeschuetzteVersichertendaten>` + blob(demo.GVD) + `</GeschuetzteVersichertendaten>` +
	status + `<Pruefungsnachweis>` + blob(proof) + `</Pruefungsnachweis></ReadVSDResponse></S:Body></S:Envelope>`

func TestResponseHoweverItWasSaved(t *testing.T) {
	wrapped := func(with string) string {
		return regexp.MustCompile(`[A-Za-z0-9+/]{64}`).ReplaceAllString(response, "${0}"+with)
	}
	var wide []byte
	for _, unit := range utf16.Encode([]rune("\uFEFF" + response)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	for name, text := range map[string]string{
		"as it came":     response,
		"with prefixes":  regexp.MustCompile(`<(/?)([A-Za-z_]+)>`).ReplaceAllString(response, "<${1}ns4:$2>"),
		"indented":       strings.ReplaceAll(wrapped("\r\n   "), "><", ">\r\n  <"),
		"entities":       wrapped("&#13;\n"),
		"after headers":  "HTTP/1.1 200 OK\r\nContent-Type: text/xml\r\n\r\n" + response,
		"twice in a log": "12:00 DEBUG " + response + "\n12:01 INFO " + response,
		"escaped":        strings.NewReplacer("<", "&lt;", ">", "&gt;").Replace(response),
		"UTF-16":         string(wide),
	} {
		r := run(
			t,
			text,
			"read",
			"--image",
			"-",
			"--field",
			"person.first_name,insurer.ik,protected.dmp,status.updated_at,warnings",
		)
		if r != (result{
			0, "Käthe\t109999994\t05\t2026-01-05T08:15:00Z\tonline_check_failed\n",
			"warning: the online check did not succeed: an update of the card's data was technically impossible\n",
		}) {
			t.Errorf("%s: got %+v, want Käthe's values, and the warning of the online check", name, r)
		}
	}
}

func TestInputs(t *testing.T) {
	without := func(element string) string {
		return regexp.MustCompile("<"+element+">.*</"+element+">").ReplaceAllString(response, "")
	}
	image, _ := demo.Image().Marshal()
	file := func(f *egk.File, card string) string { return testcard.Get(card).Files[f.Path()].Data.String() }
	kvk := base64.StdEncoding.EncodeToString(testcard.Template(testcard.Get("kvk").Memory))
	log := run(t, "", "read", "--demo", "--trace-data").stderr
	for _, test := range []struct {
		command, input string
		status         int
		want           string
	}{
		{"read --image -", strings.Replace(response, ">0<", ">1<", 1), 7, "update"},
		{"read --image -", strings.Replace(response, ">5.2.0<", ">9.0.0<", 1), 5, "9.0.0"},
		{"read --image -", without("GeschuetzteVersichertendaten"), 0, "protected data (GVD) is missing"},
		{"read --image -", without("VSD_Status"), 0, "EF.StatusVD"},
		{"read --image -", response[:700], 7, "answer is damaged"},
		{"read --image -", response + strings.Replace(response, blob(demo.PD), blob(demo.PD+" "), 1), 7, "several cards"},
		{"read --image - -f hl7", response, 0, "Mustergültig"},
		{"decode gvd -", response, 0, "dmp: 05"},
		{
			"decode pn - -f json", response, 0,
			`{"checked_at":"2026-03-01T09:15:00","result":"3",` +
				`"result_meaning":"an update of the card's data was technically impossible","error_code":"12101","check_value":"QUJD"`,
		},
		{"decode pn -", without("Pruefungsnachweis"), 5, "holds no PN"},

		{"decode pd -", blob(proof), 7, "this is a Prüfungsnachweis: use egk decode pn"},
		{"decode pd -", blob(demo.VD), 7, "use egk decode vd"},
		{"decode pn -", file(egk.FilePD, "g21"), 7, "use egk decode pd"},
		{"decode vd -", file(egk.FileStatusVD, "g21"), 7, "use egk decode statusvd"},
		{"decode pd -", string(image), 7, "card image"},
		{"decode pd -", log, 7, "use egk explain"},
		{"decode pd -", "<html><body/></html>", 7, "none of a card's"},
		{"decode pd -", "hello world", 7, "not EF.PD"},
		{"decode pd -", "%PDF-1.7\n\x00", 7, "office document"},
		{"decode pd -", file(egk.FilePD, "cut-short"), 7, "EF.PD is damaged"},
		{"read --image -", log, 7, "use egk explain"},
		{"read --image -", blob(demo.PD), 7, "use egk decode pd"},
		{"read --image -", run(t, "", "read", "--demo", "-f", "json").stdout, 7, "record that egk has printed"},
		{
			"read --image -", "<S:Fault><Code>114</Code></S:Fault>", 6,
			"blocked (deactivated) (Konnektor error 114)\nhint: ask the patient",
		},
		{"decode pd -", "<S:Fault></S:Fault>", 7, "error message"},
		{"read --image -", "<ReadKVKResponse><KVK>" + kvk + "</KVK></ReadKVKResponse>", 0, "Großmächtig"},
		{"read --image -", "<ReadKVKResponse></ReadKVKResponse>", 7, "answer is damaged"},
		{
			"read --image - --field schema,warnings,card.type",
			strings.Replace(response, blob(proof), blob(strings.Replace(proof, ">3<", ">2<", 1)), 1), 0, "1\t\teGK\n",
		},
		{
			"explain -",
			"00000012 daemon.c:10:loop() A client\n00318650 daemon.c:10:loop() has come\n00065631 9000\u00e4 ok\n",
			7, "form that egk knows",
		},
		{
			"explain -", run(t, "", "doctor", "--trace-data", "--image", saved(t, testcard.Get("expired"))).stderr,
			0, "status 7: the card's certificate expired",
		},
		{"decode pn -", url.QueryEscape(blob(proof)), 0, "error_code: 12101"},
		{"decode pn - --lang de", response, 0, "technisch nicht möglich"},
		{"explain -", response, 7, "use egk read --image"},
		{"explain -", file(egk.FilePD, "g21"), 7, "use egk decode pd"},
	} {
		r := run(t, test.input, strings.Fields(test.command)...)
		all := r.stdout + r.stderr
		if r.status != test.status || !strings.Contains(all, test.want) ||
			strings.Contains(all, "damaged") != strings.Contains(test.want, "damaged") {
			t.Errorf("%s, %.30q: got %+v; want status %d and %q", test.command, test.input, r, test.status, test.want)
		}
	}
}

func FuzzInputs(f *testing.F) {
	for _, seed := range []string{response, blob(proof), fmt.Sprintf("%d", demo.Pack(demo.PD))} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		for _, command := range []string{"read --image -", "decode pn -"} {
			r := run(t, text, strings.Fields(command)...)
			if (r.status == failure.StatusOther && !strings.Contains(r.stderr, "Konnektor")) ||
				(r.status != 0 && (r.stdout != "" || !strings.Contains(r.stderr, "hint: "))) {
				t.Errorf("%s: got %+v, want a known failure with a hint, and no output", command, r)
			}
		}
	})
}
