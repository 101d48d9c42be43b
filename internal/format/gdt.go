package format

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/unicode/norm"

	"egk/internal/egk"
	"egk/internal/lang"
	"egk/internal/record"
	"egk/internal/structures"
)

// GDTOptions are what a GDT record needs beyond the card.
type GDTOptions struct {
	Patient          *PatientNumber // field 3000; if nil, it comes from the card
	Receiver, Sender string
	Charset          string // one of GDTCharsets
	Insurance        bool   // add the insurer and the coverage
}

// ErrSecondPerson reports a record that would get another person's number.
var ErrSecondPerson = lang.New("this is a second person, and the number of --gdt-patient belongs to the first")

// PatientNumber is the practice's own number for one patient. The receiver files
// a record under it whatever the name, so it stays with the first who gets it.
type PatientNumber struct {
	Number string
	owner  *structures.Person
}

// of returns the number for a record.
func (n *PatientNumber) of(r *record.Record) (string, error) {
	person := r.Person
	switch {
	case n == nil:
		return PatientKey(r), nil
	case n.owner != nil && *n.owner != person:
		return "", ErrSecondPerson
	default:
		n.owner = &person
		return n.Number, nil
	}
}

// The longest identifiers. GDT 2.1 allows a device 8 characters, but practice software has longer
// ones, such as "CGM TURBOMED". So that may fill a line, whose length has three digits.
const (
	MaxGDTPatient = 10
	MaxGDTDevice  = 999 - gdtOverhead
)

// GDTCharsets are the character sets, the usual one first.
var GDTCharsets = []string{"cp1252", "cp437", "iso8859-1"}

// gdtOverhead is a line's length digits, field number and CRLF.
const gdtOverhead = 3 + 4 + 2

type gdtWriter struct {
	charset *charmap.Charmap
	lines   []byte
	out     *Output
}

// printGDT writes GDT 2.1 set 6301, "Stammdaten übermitteln".
func printGDT(r *record.Record, o Options, out *Output) error {
	w := gdtWriter{charset: charmap.Windows1252, out: out}
	charset := "3"
	switch o.GDT.Charset {
	case "cp437":
		w.charset = charmap.CodePage437
		charset = "2"
	case "iso8859-1": // some receivers take "3" for that, and show CP1252's Š as a control character
		w.charset = charmap.ISO8859_1
	}
	p := r.Person
	patient, err := o.GDT.Patient.of(r)
	if err != nil {
		return err
	}
	// Cutting a number would point at another patient, so it may run over.
	if len([]rune(patient)) > MaxGDTPatient {
		out.lose("GDT field 3000 is longer than %d characters: give --gdt-patient", MaxGDTPatient)
	}
	sex := map[string]string{"M": "1", "W": "2"}[p.Sex]
	if sex == "" && p.Sex != "" {
		out.lose("GDT 2.1 has no value for this card's sex, so field 3110 is left out")
	}

	w.add(8315, MaxGDTDevice, o.GDT.Receiver)
	w.add(8316, MaxGDTDevice, o.GDT.Sender)
	w.add(9206, 1, charset)
	w.add(9218, 5, "02.10")
	w.require(3000, 60, patient, "")
	w.add(3100, 15, join(" ", p.NameAffix, p.NamePrefix))
	w.require(3101, 28, p.LastName, "")
	w.require(3102, 28, p.FirstName, "")
	w.require(3103, 8, p.BirthDate.DayFirst(), "00000000")
	w.add(3104, 15, p.Title)
	w.add(3105, 12, p.InsuranceNumber)
	w.addAddress(r)
	w.add(3108, 1, r.Coverage.MemberType)
	w.add(3110, 1, sex)
	if o.GDT.Insurance {
		w.addInsurance(r)
	}

	body := w.lines
	w.lines = nil
	w.add(8000, 4, "6301")
	w.add(8100, 5, fmt.Sprintf("%05d", len(w.lines)+gdtOverhead+5+len(body)))
	out.Data = slices.Concat(w.lines, body)
	return nil
}

// addAddress writes the one address that the set has room for.
func (w *gdtWriter) addAddress(r *record.Record) {
	const limit = 28
	place := r.Address.Place
	street := r.Address.Street
	number := r.Address.HouseNumber
	if r.POBox != (structures.POBox{}) {
		if place.City+street == "" {
			place = r.POBox.Place
			street = "Postfach"
			number = r.POBox.Number
		} else {
			w.out.lose("GDT has room for one address, so the PO box is left out")
		}
	}
	if place.Country != "" && place.Country != germany {
		w.out.lose("GDT has no field for the country, and this address is not in Germany")
	}
	// A cut house number would be another house's.
	if room := max(limit-utf8.RuneCountInString(number)-1, 0); number != "" && utf8.RuneCountInString(street) > room {
		street = strings.TrimSpace(string([]rune(street)[:room]))
		w.out.lose("GDT field %d is too long, so the street's name is cut", 3107)
	}
	w.add(3106, 30, join(" ", place.Postcode, place.City))
	w.add(3107, max(limit, min(utf8.RuneCountInString(number), 60)), join(" ", street, number))
}

// addInsurance writes the card fields of the KBV's KVDT, which set 6301 lacks.
func (w *gdtWriter) addInsurance(r *record.Record) {
	w.add(3116, 2, r.Coverage.WOP)
	if r.Card.Type == egk.EGK {
		w.add(3119, 10, r.Person.InsuranceNumber)
	}
	billed := cmp.Or(r.BillingInsurer, r.Insurer) // Anforderungskatalog KVDT, P2-200
	w.add(4108, 40, r.Mobile.ApprovalNumber)
	w.add(4109, 8, r.Day().DayFirst())
	w.add(4110, 8, r.Coverage.End.DayFirst())
	w.add(4111, 9, billed.IK)
	w.add(4131, 2, cmp.Or(r.Protected.PersonGroup, "00"))
	w.add(4132, 2, cmp.Or(r.Protected.DMP, "00"))
	w.add(4133, 8, r.Coverage.Start.DayFirst())
	w.add(4134, 45, billed.Name)
}

// require writes a field without which a receiver refuses the set.
func (w *gdtWriter) require(field, limit int, value, none string) {
	if value == "" {
		w.out.lose("the card has no value for the mandatory GDT field %d", field)
	}
	w.write(field, limit, cmp.Or(value, none))
}

// add writes a field if it has a value.
func (w *gdtWriter) add(field, limit int, value string) {
	if value != "" {
		w.write(field, limit, value)
	}
}

func (w *gdtWriter) write(field, limit int, value string) {
	var content []byte
	for _, r := range value {
		b, fits := w.charset.EncodeRune(r)
		if !fits || isControl(r) {
			b = w.substitute(r)
			w.out.lose("GDT field %d has a letter outside its character set, which is replaced", field)
		}
		content = append(content, b)
	}
	if len(content) > limit {
		content = content[:limit]
		w.out.lose("GDT field %d is too long, and is cut to %d characters", field, limit)
	}
	w.lines = fmt.Appendf(w.lines, "%03d%04d%s\r\n", len(content)+gdtOverhead, field, content)
}

// substitute takes a letter without its accent where that helps.
func (w *gdtWriter) substitute(r rune) byte {
	if isControl(r) {
		return ' '
	}
	if b, fits := w.charset.EncodeRune([]rune(norm.NFD.String(string(r)))[0]); fits {
		return b
	}
	return '?'
}
