package format

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"slices"
	"strings"
	"time"

	"egk/internal/egk"
	"egk/internal/record"
	"egk/internal/structures"
)

// Where the definitions live (de.basisprofil.r4 1.6.0). The bundle claims no profile.
const (
	hl7Extension    = "http://hl7.org/fhir/StructureDefinition/"
	germanExtension = "http://fhir.de/StructureDefinition/"
	germanCodes     = "http://fhir.de/CodeSystem/"
	kbvCodes        = "https://fhir.kbv.de/CodeSystem/KBV_CS_SFHIR_"
	kbvPayerTypes   = "https://fhir.kbv.de/CodeSystem/KBV_CS_FOR_Payor_Type_KBV"
	hl7IDTypes      = "http://terminology.hl7.org/CodeSystem/v2-0203"
	germanIDs       = "http://fhir.de/sid/"
)

type fhirWriter struct {
	record *record.Record
	out    *Output
}

func printFHIR(r *record.Record, o Options, out *Output) (err error) {
	w := fhirWriter{r, out}
	patient := w.patient()
	bundle := fhirBundle{ResourceType: "Bundle", Type: "collection", Timestamp: r.ReadAt.Format(time.RFC3339)}
	for _, resource := range []fhirResource{patient, w.coverage(patient)} {
		bundle.Entry = append(bundle.Entry, fhirEntry{FullURL: "urn:uuid:" + resource.ID, Resource: resource})
	}
	out.Data, err = JSON(bundle, o.Terminal)
	return err
}

func newUUID() string {
	var b [16]byte
	_, _ = rand.Read(b[:]) // it never fails
	b[6], b[8] = b[6]&0x0F|0x40, b[8]&0x3F|0x80
	return fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
}

// text joins parts to a FHIR string, which holds neither controls nor odd spaces.
func (w fhirWriter) text(parts ...string) string {
	return strings.Join(strings.Fields(w.out.plain(join(" ", parts...))), " ")
}

func (w fhirWriter) detail(url, value string) fhirExtension {
	return fhirExtension{URL: url, String: w.text(value)}
}

func (w fhirWriter) coded(url, system, code string) fhirExtension {
	return fhirExtension{URL: url, Coding: fhirCoding{system, w.text(code)}}
}

// present drops the extensions without a value, which FHIR forbids.
func present(list ...fhirExtension) []fhirExtension {
	list = slices.DeleteFunc(list, func(e fhirExtension) bool { return e.String+e.DateTime+e.Coding.Code == "" })
	if len(list) == 0 {
		return nil
	}
	return list
}

func listOf(s string) []string {
	if s == "" {
		return nil
	}
	return []string{s}
}

func (w fhirWriter) patient() fhirResource {
	p := w.record.Person
	patient := &fhirPatient{
		Name: []fhirName{{
			Use:    "official",
			Family: w.text(p.NameAffix, p.NamePrefix, p.LastName),
			FamilyDetail: fhirElement{present(
				w.detail(germanExtension+"humanname-namenszusatz", p.NameAffix),
				w.detail(hl7Extension+"humanname-own-prefix", p.NamePrefix),
				w.detail(hl7Extension+"humanname-own-name", p.LastName),
			)},
			Given:  listOf(w.text(p.FirstName)),
			Prefix: listOf(w.text(p.Title)),
		}},
		Gender:    map[string]string{"M": "male", "W": "female", "X": "other", "D": "other"}[p.Sex],
		BirthDate: string(p.BirthDate),
		Address:   w.addresses(),
	}
	if name := &patient.Name[0]; name.Prefix != nil {
		academic := fhirExtension{URL: hl7Extension + "iso21090-EN-qualifier", Code: "AC"}
		name.PrefixDetail = []fhirElement{{[]fhirExtension{academic}}}
	}
	if patient.Gender == "other" {
		official := w.coded(germanExtension+"gender-amtlich-de", germanCodes+"gender-amtlich-de", p.Sex)
		patient.GenderDetail.Extension = present(official)
	} else if patient.Gender == "" && p.Sex != "" {
		w.out.lose("FHIR has no value for this card's sex, so gender is left out")
	}
	return fhirResource{ResourceType: "Patient", ID: newUUID(), Identifier: w.identifiers(), fhirPatient: patient}
}

func (w fhirWriter) identifiers() []fhirIdentifier {
	const types = germanCodes + "identifier-type-de-basis"
	id := fhirIdentifier{Value: w.text(ownNumber(w.record))}
	switch {
	case id.Value == "":
		return nil
	case w.record.Card.Type != egk.KVK:
		id.Type = concept(types, "KVZ10")
		id.System = germanIDs + "gkv/kvid-10"
	case w.record.Coverage.Kind == structures.Private: // the profile identifier-pkv
		id.Use = "secondary"
		id.Type = concept(types, "PKV")
		id.Assigner = new(w.payor(w.record.Insurer))
	default: // its number is no KVNR, and has no type of its own
		id.System = germanIDs + "gkv/kvk-versichertennummer"
	}
	return []fhirIdentifier{id}
}

func (w fhirWriter) addresses() (list []fhirAddress) {
	const part = hl7Extension + "iso21090-ADXP-"
	if a := w.record.Address; a != (structures.Address{}) {
		address := w.address("both", a.Place)
		address.addLine(w.text(a.Street, a.HouseNumber),
			w.detail(part+"streetName", a.Street), w.detail(part+"houseNumber", a.HouseNumber))
		address.addLine(w.text(a.Addition), w.detail(part+"additionalLocator", a.Addition))
		list = append(list, address)
	}
	if box := w.record.POBox; box != (structures.POBox{}) {
		address := w.address("postal", box.Place)
		address.addLine(w.text("Postfach", box.Number), w.detail(part+"postBox", box.Number))
		list = append(list, address)
	}
	return list
}

// address gives the country by ISO 3166: read as that, the card's "ES" would be
// Spain and not El Salvador.
func (w fhirWriter) address(kind string, place structures.Place) fhirAddress {
	country := w.text(countryOf(place.Country).alpha2)
	return fhirAddress{Type: kind, City: w.text(place.City), PostalCode: w.text(place.Postcode), Country: country}
}

func (a *fhirAddress) addLine(line string, parts ...fhirExtension) {
	if line != "" {
		a.Line = append(a.Line, line)
	}
	if details := present(parts...); details != nil { // only the last line can have none
		a.LineDetail = append(a.LineDetail, fhirElement{details})
	}
}

func concept(system, code string) fhirConcept { return fhirConcept{[]fhirCoding{{system, code}}} }

func (w fhirWriter) payor(insurer structures.Insurer) fhirReference {
	payor := fhirReference{Display: cmp.Or(w.text(insurer.Name), "unknown")}
	if ik := w.text(insurer.IK); ik != "" {
		const ofOrganisation = "XX"
		payor.Identifier = fhirIdentifier{
			Type: concept(hl7IDTypes, ofOrganisation), System: germanIDs + "arge-ik/iknr", Value: ik,
		}
	}
	return payor
}

func (w fhirWriter) coverage(patient fhirResource) fhirResource {
	const gkv = germanExtension + "gkv/"
	payors := []fhirReference{w.payor(w.record.Insurer)}
	if w.record.BillingInsurer != (structures.Insurer{}) {
		payors = append(payors, w.payor(w.record.BillingInsurer))
	}
	kinds := germanCodes + "versicherungsart-de-basis"
	if w.record.Coverage.Kind == structures.OtherPayer {
		kinds = kbvPayerTypes
	}
	readOn := cmp.Or(string(w.record.Mobile.ReadOn), w.record.ReadAt.Format(time.RFC3339))
	return fhirResource{
		ResourceType: "Coverage",
		ID:           newUUID(),
		Identifier:   patient.Identifier,
		Extension: present(
			w.coded(gkv+"versichertenart", kbvCodes+"KBV_VERSICHERTENSTATUS", w.record.Coverage.MemberType),
			w.coded(gkv+"wop", kbvCodes+"ITA_WOP", w.record.Coverage.WOP),
			w.coded(gkv+"besondere-personengruppe", kbvCodes+"KBV_PERSONENGRUPPE", w.record.Protected.PersonGroup),
			w.coded(gkv+"dmp-kennzeichen", kbvCodes+"KBV_DMP", w.record.Protected.DMP),
			w.detail(gkv+"version-vsdm", w.record.Status.SchemaVersion),
			fhirExtension{URL: gkv + "einlesedatum-karte", DateTime: readOn},
		),
		fhirCoverage: &fhirCoverage{
			Status:      "active", // of the resource; the period says when it ends
			Type:        concept(kinds, w.record.Coverage.Kind),
			Beneficiary: fhirReference{Reference: "urn:uuid:" + patient.ID},
			Period:      fhirPeriod{string(w.record.Coverage.Start), string(w.record.Coverage.End)},
			Payor:       payors,
		},
	}
}
