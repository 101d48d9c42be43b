// Package demo builds the built-in card: a G2.1 eGK of a made-up person.
package demo

import (
	"bytes"
	"compress/gzip"
	"encoding/hex"
	"slices"

	"golang.org/x/text/encoding/charmap"

	"egk/internal/apdu"
	"egk/internal/cardimage"
	"egk/internal/egk"
	"egk/internal/structures"
)

const (
	prolog    = `<?xml version="1.0" encoding="ISO-8859-15" standalone="yes"?>`
	namespace = ` CDM_VERSION="5.2.0" xmlns="http://ws.gematik.de/fa/vsdm/vsd/v5.2">`
)

// The card's documents. The KVNR has the form reserved for test cards.
const (
	PD = prolog + `<UC_PersoenlicheVersichertendatenXML` + namespace +
		`<Versicherter><Versicherten_ID>M000047119</Versicherten_ID><Person>` +
		`<Geburtsdatum>19790314</Geburtsdatum><Vorname>Käthe</Vorname><Nachname>Mustergültig</Nachname>` +
		`<Geschlecht>W</Geschlecht><Titel>Dr.</Titel><StrassenAdresse><Postleitzahl>04109</Postleitzahl>` +
		`<Ort>Leipzig</Ort><Land><Wohnsitzlaendercode>D</Wohnsitzlaendercode></Land>` +
		`<Strasse>Beispielstraße</Strasse><Hausnummer>12a</Hausnummer></StrassenAdresse>` +
		`</Person></Versicherter></UC_PersoenlicheVersichertendatenXML>`
	VD = prolog + `<UC_AllgemeineVersicherungsdatenXML` + namespace +
		`<Versicherter><Versicherungsschutz><Beginn>20190401</Beginn><Kostentraeger>` +
		`<Kostentraegerkennung>109999994</Kostentraegerkennung><Kostentraegerlaendercode>D</Kostentraegerlaendercode>` +
		`<Name>Beispielkasse Süd</Name></Kostentraeger></Versicherungsschutz><Zusatzinfos><ZusatzinfosGKV>` +
		`<Versichertenart>1</Versichertenart><Zusatzinfos_Abrechnung_GKV><WOP>98</WOP></Zusatzinfos_Abrechnung_GKV>` +
		`</ZusatzinfosGKV></Zusatzinfos></Versicherter></UC_AllgemeineVersicherungsdatenXML>`
	GVD = prolog + `<UC_GeschuetzteVersichertendatenXML` + namespace +
		`<Zuzahlungsstatus><Status>0</Status></Zuzahlungsstatus><DMP_Kennzeichnung>5</DMP_Kennzeichnung>` +
		`<Selektivvertraege><Aerztlich>9</Aerztlich><Zahnaerztlich>9</Zahnaerztlich></Selektivvertraege>` +
		`</UC_GeschuetzteVersichertendatenXML>`
)

// Image returns a fresh image of the card.
func Image() *cardimage.Image {
	const (
		product = "44454D4F20" + "45474B2044454D4F" + "010000" // DEMO, EGK DEMO, 1.0.0
		version = "0040000000"
	)
	img := &cardimage.Image{ATR: unhex("3B909681B1FE451F0391"), RootAID: egk.EGK.RootAID(), PINStatus: 0x63C3}
	for name, content := range map[string]cardimage.File{
		"ATR": {Data: unhex("E011" + "02020809" + "0203008002" + "02020809" + "02020809" +
			"5F520C" + "80" + "660044454D4F20" + "739621E0" + "D003040400" +
			"D210" + product + "D310" + product + "D410" + product + "D610" + product +
			"CF15" + hex.EncodeToString(make([]byte, 21)))},
		"DIR":        {Records: []cardimage.Hex{unhex("61094F07D2760001448000"), unhex("61084F06D27600000102")}},
		"GDO":        {Data: unhex("5A0A80276999990000004711")},
		"Version":    {Records: []cardimage.Hex{unhex(version), unhex(version), unhex(version), make([]byte, 5)}},
		"Version2":   {Data: unhex("EF2BC003020000C103040502C210" + product + "C403010000C503020000C703010000")},
		"StatusVD":   {Data: slices.Concat([]byte("020260105081500"), unhex("0050020000"+"0030000004"))},
		"PD":         {Data: structures.Sized(Pack(PD))},
		"VD":         {Data: structures.Joined(Pack(VD), Pack(GVD))},
		"GVD":        {Data: structures.Sized(Pack(GVD))},
		"C.AUT.E256": {Data: Certificate("2026-01-05", "2049-12-31")},
	} {
		img.Put(egk.Lookup(name).Path(), content)
	}
	img.Refuse(egk.Lookup("NFD").Path(), apdu.Denied)
	return img
}

// Pack encodes a document as ISO 8859-15 and gzips it.
func Pack(document string) []byte {
	return Gzip(must(charmap.ISO8859_15.NewEncoder().Bytes([]byte(document))))
}

// Gzip compresses data.
func Gzip(data []byte) []byte {
	var packed bytes.Buffer
	z := gzip.NewWriter(&packed)
	must(z.Write(data))
	must(0, z.Close())
	return packed.Bytes()
}

func unhex(digits string) []byte { return must(hex.DecodeString(digits)) }

// must is for steps that fail only on a mistake in the constants above.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
