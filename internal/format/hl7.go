package format

import (
	"crypto/rand"
	"strings"

	"egk/internal/egk"
	"egk/internal/record"
	"egk/internal/structures"
)

// Who assigns the numbers, by the object identifiers of HL7 Deutschland.
const (
	kvnrAuthority = "&1.2.276.0.76.4.8&ISO"
	ikAuthority   = "&1.2.276.0.76.4.5&ISO"
)

// hl7Escapes keep text from being taken for a separator. Two quotes alone would
// tell the receiver to delete the value that it has.
var hl7Escapes = strings.NewReplacer(`\`, `\E\`, "|", `\F\`, "^", `\S\`, "&", `\T\`, "~", `\R\`, `""`, `\X22\\X22\`)

// hl7Fields holds a segment's fields by their numbers.
type hl7Fields [50]string

type hl7Writer struct {
	record *record.Record
	out    *Output
}

// printHL7 writes an HL7 v2.5 message ADT^A28, "add person information".
func printHL7(r *record.Record, o Options, out *Output) error {
	w := hl7Writer{r, out}
	p := r.Person
	at := r.ReadAt.Format("20060102150405-0700")
	processing := "P"
	if r.Card.TestCard {
		processing = "T"
	}
	key := w.text(PatientKey(r))
	number := w.text(p.InsuranceNumber)
	if number != "" && r.Card.Type == egk.EGK { // a KVK's number is its insurer's own
		key += "^^^" + kvnrAuthority
		number += "^^^" + kvnrAuthority
	}
	insurer := w.text(r.Insurer.IK) // hospitals bill the main insurer
	if insurer != "" {
		insurer += "^^^" + ikAuthority + "^NII"
	}
	sex := map[string]string{"M": "M", "W": "F", "D": "O", "X": "U"}[p.Sex]
	if sex == "" && p.Sex != "" {
		out.lose("HL7 has no value for this card's sex, so PID-8 is left out")
	}
	header := hl7Fields{
		2: `^~\&`, 3: "egk", 7: at, 9: "ADT^A28^ADT_A05",
		10: rand.Text()[:20], 11: processing, 12: "2.5", 18: "UNICODE UTF-8",
	}
	segments := []string{
		"MSH|" + hl7Join("|", header[2:]...), // that separator itself is field 1
		segment("EVN", hl7Fields{1: "A28", 2: at}),
		segment("PID", hl7Fields{1: "1", 3: key, 5: w.name(), 7: hl7Date(p.BirthDate), 8: sex, 11: w.addresses()}),
		segment("PV1", hl7Fields{1: "1", 2: "N"}),
		segment("IN1", hl7Fields{
			1: "1", 2: w.text(r.Coverage.Kind), 3: insurer, 4: w.text(r.Insurer.Name),
			12: hl7Date(r.Coverage.Start), 13: hl7Date(r.Coverage.End), 15: w.text(r.Coverage.MemberType), 49: number,
		}),
	}
	end := "\r"
	if o.Terminal { // or each segment would overwrite the last
		end = "\r\n"
	}
	out.Data = []byte(strings.Join(segments, end) + end)
	return nil
}

func segment(name string, fields hl7Fields) string {
	fields[0] = name
	return hl7Join("|", fields[:]...)
}

// hl7Join leaves out the empty parts at the end.
func hl7Join(separator string, parts ...string) string {
	return strings.TrimRight(strings.Join(parts, separator), separator)
}

func hl7Date(d structures.Date) string { return strings.ReplaceAll(string(d), "-", "") }

func (w hl7Writer) text(parts ...string) string {
	return hl7Escapes.Replace(w.out.plain(join(" ", parts...)))
}

func (w hl7Writer) name() string {
	p := w.record.Person
	whole := w.text(p.NameAffix, p.NamePrefix, p.LastName)
	family := hl7Join("&", whole, w.text(p.NameAffix, p.NamePrefix), w.text(p.LastName))
	return hl7Join("^", family, w.text(p.FirstName), "", "", w.text(p.Title), "", "L") // L: the legal name
}

func (w hl7Writer) addresses() string {
	address := func(line, addition string, place structures.Place, kind string) string {
		country := w.text(countryOf(place.Country).alpha3)
		return hl7Join("^", line, w.text(addition), w.text(place.City), "", w.text(place.Postcode), country, kind)
	}
	var home, mail string
	if a := w.record.Address; a != (structures.Address{}) {
		street := hl7Join("&", w.text(a.Street, a.HouseNumber), w.text(a.Street), w.text(a.HouseNumber))
		home = address(street, a.Addition, a.Place, "H")
	}
	if box := w.record.POBox; box != (structures.POBox{}) {
		mail = address(w.text("Postfach", box.Number), "", box.Place, "M")
	}
	return join("~", home, mail)
}
