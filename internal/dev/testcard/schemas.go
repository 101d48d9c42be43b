package testcard

import (
	"fmt"
	"strings"

	"egk/internal/cardimage"
)

// These use every element that their schemas have, with values that differ.
const (
	everyPerson = `<Versicherter><Versicherten_ID>A123456780</Versicherten_ID><Person><Geburtsdatum>19640812</Geburtsdatum>` +
		`<Vorname>Žofie Œ</Vorname><Nachname>Šimek</Nachname><Geschlecht>W</Geschlecht><Vorsatzwort>von</Vorsatzwort>` +
		`<Namenszusatz>Gräfin</Namenszusatz><Titel>Prof.</Titel>` +
		`<PostfachAdresse><Postleitzahl>53001</Postleitzahl><Ort>Bonn</Ort><Postfach>0815</Postfach>` +
		`<Land><Wohnsitzlaendercode>D</Wohnsitzlaendercode></Land></PostfachAdresse>` +
		`<StrassenAdresse><Postleitzahl>1010</Postleitzahl><Ort>Wien</Ort><Land><Wohnsitzlaendercode>A</Wohnsitzlaendercode></Land>` +
		`<Strasse>Probegasse</Strasse><Hausnummer>7</Hausnummer><Anschriftenzusatz>Stiege 2</Anschriftenzusatz></StrassenAdresse>` +
		`</Person></Versicherter>`
	everyInsurer = `<Versicherungsschutz><Beginn>20110101</Beginn><Ende>20991231</Ende><Kostentraeger>` +
		`<Kostentraegerkennung>109500969</Kostentraegerkennung><Kostentraegerlaendercode>D</Kostentraegerlaendercode>` +
		`<Name>Hauptkasse</Name>` +
		`<AbrechnenderKostentraeger>` +
		`<Kostentraegerkennung>109999994</Kostentraegerkennung>%s<Name>Zahlkasse</Name></AbrechnenderKostentraeger>` +
		`</Kostentraeger></Versicherungsschutz>`

	Statutory51 = `<ZusatzinfosGKV><Rechtskreis>9</Rechtskreis><Versichertenart>3</Versichertenart>` +
		`<Versichertenstatus_RSA>2</Versichertenstatus_RSA>` +
		`<Zusatzinfos_Abrechnung_GKV><Kostenerstattung_ambulant>1</Kostenerstattung_ambulant>` +
		`<Kostenerstattung_stationaer>0</Kostenerstattung_stationaer>` +
		`<WOP>17</WOP></Zusatzinfos_Abrechnung_GKV></ZusatzinfosGKV>`
	Statutory52 = `<ZusatzinfosGKV><Versichertenart>5</Versichertenart><Zusatzinfos_Abrechnung_GKV><Kostenerstattung>` +
		`<AerztlicheVersorgung>1</AerztlicheVersorgung><ZahnaerztlicheVersorgung>0</ZahnaerztlicheVersorgung>` +
		`<StationaererBereich>1</StationaererBereich><VeranlassteLeistungen>0</VeranlassteLeistungen></Kostenerstattung>` +
		`<WOP>38</WOP></Zusatzinfos_Abrechnung_GKV></ZusatzinfosGKV>`
	Private51 = `<ZusatzinfosPKV><PKV_Verbandstarif>05</PKV_Verbandstarif><Beihilfeberechtigung>` +
		`<Kennzeichnung>03</Kennzeichnung></Beihilfeberechtigung>` +
		`<StationaereLeistungen><Stationaere_Wahlleistung_Unterkunft>1</Stationaere_Wahlleistung_Unterkunft>` +
		`<Prozentwert_Wahlleistung_Unterkunft>80</Prozentwert_Wahlleistung_Unterkunft>` +
		`<HoechstsatzWahlleistungUnterkunft>95.5</HoechstsatzWahlleistungUnterkunft>` +
		`<Stationaere_Wahlleistung_aerztliche_Behandlung>02</Stationaere_Wahlleistung_aerztliche_Behandlung>` +
		`<Prozentwert_Wahlleistung_aerztliche_Behandlung>70</Prozentwert_Wahlleistung_aerztliche_Behandlung>` +
		`<Teilnahme_ClinicCard_Verfahren>1</Teilnahme_ClinicCard_Verfahren></StationaereLeistungen>` +
		`<StationaereLeistungen>` +
		`<Teilnahme_ClinicCard_Verfahren>0</Teilnahme_ClinicCard_Verfahren></StationaereLeistungen></ZusatzinfosPKV>`
	Private10 = `<ZusatzinfosPKV><Tarifart>3</Tarifart><Beihilfeberechtigung>01</Beihilfeberechtigung>` +
		`<KVB_PBeaK>02</KVB_PBeaK><StationaereLeistungen>` +
		`<TeilnahmeClinicCardVerfahren>1</TeilnahmeClinicCardVerfahren>` +
		`<WahlleistungUnterkunft><ArtWahlleistungUnterkunft>01</ArtWahlleistungUnterkunft>` +
		`<HoechstbetragWahlleistungUnterkunft>120</HoechstbetragWahlleistungUnterkunft>` +
		`</WahlleistungUnterkunft>` +
		`<WahlleistungUnterkunft><ArtWahlleistungUnterkunft>02</ArtWahlleistungUnterkunft>` +
		`<ProzentwertWahlleistungUnterkunft>100</ProzentwertWahlleistungUnterkunft></WahlleistungUnterkunft>` +
		`<WahlleistungAerztlicheBehandlung><ArtWahlleistungAerztlicheBehandlung>03</ArtWahlleistungAerztlicheBehandlung>` +
		`<ProzentwertWahlleistungAerztlicheBehandlung>60</ProzentwertWahlleistungAerztlicheBehandlung>` +
		`</WahlleistungAerztlicheBehandlung>` +
		`<AllgemeineKrankenhausleistungen>30</AllgemeineKrankenhausleistungen></StationaereLeistungen></ZusatzinfosPKV>`

	copayment   = `<Zuzahlungsstatus><Status>1</Status><Gueltig_bis>20981231</Gueltig_bis></Zuzahlungsstatus>`
	Protected51 = copayment + `<Besondere_Personengruppe>6</Besondere_Personengruppe><DMP_Kennzeichnung>2</DMP_Kennzeichnung>`
	Protected52 = copayment + `<BesonderePersonengruppe>4</BesonderePersonengruppe><DMP_Kennzeichnung>34</DMP_Kennzeichnung>` +
		`<Selektivvertraege><Aerztlich>1</Aerztlich><Zahnaerztlich>0</Zahnaerztlich><Art>1001</Art></Selektivvertraege>` +
		`<RuhenderLeistungsanspruch><Beginn>20250201</Beginn><Ende>20250731</Ende>` +
		`<ArtDesRuhens>2</ArtDesRuhens></RuhenderLeistungsanspruch>`
)

// Every is a card of a schema version with every element filled.
func Every(version, extras, protected string) *cardimage.Image {
	country := `<Kostentraegerlaendercode>NL</Kostentraegerlaendercode>`
	if version == "5.1.0" {
		country = ""
	}
	return ofSchema(
		version,
		everyPerson,
		`<Versicherter>`+fmt.Sprintf(everyInsurer, country)+`<Zusatzinfos>`+extras+`</Zusatzinfos></Versicherter>`,
		protected,
	)
}

// reduced holds as little as schema 5.3 allows.
func reduced() *cardimage.Image {
	return ofSchema(
		"5.3.0",
		`<Versicherter><Versicherten_ID>A123456780</Versicherten_ID><Person><Geburtsdatum>19880400</Geburtsdatum>`+
			`<Vorname>Kim</Vorname><Nachname>Knapp</Nachname></Person></Versicherter>`,
		`<Versicherter><Versicherungsschutz><Kostentraeger><Kostentraegerkennung>109500969</Kostentraegerkennung>`+
			`<Name>Hauptkasse</Name></Kostentraeger></Versicherungsschutz></Versicherter>`,
		"",
	)
}

func ofSchema(version, pd, vd, gvd string) *cardimage.Image {
	document := func(name, body string) string {
		root := "UC_" + name + "XML"
		attributes := `xmlns="http://ws.gematik.de/fa/vsdm/vsd/v` + version[:3] + `"`
		switch version {
		case "5.1.0":
			attributes = `xmlns="http://ws.gematik.de/fa/vsds/` + root + `/v5.1"`
		case "1.0.0":
			attributes = `KTR_TYP="1" xmlns="http://ws.gematik.de/fa/vsdm/vsd_pkv/v1.0"`
		}
		if body == "" && version != "1.0.0" { // there, the GVD is an empty element
			return ""
		}
		return fmt.Sprintf(`<?xml version="1.0" encoding="ISO-8859-15"?><%s CDM_VERSION="%s" %s>%s</%[1]s>`,
			root, version, attributes, body)
	}
	parts := strings.Split(version, ".")
	return withDocuments(
		withStatus("0", "00"+parts[0]+"00"+parts[1]+"0000"),
		document(
			"PersoenlicheVersichertendaten",
			pd,
		),
		document("AllgemeineVersicherungsdaten", vd),
		document("GeschuetzteVersichertendaten", gvd),
	)
}
