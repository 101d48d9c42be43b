package format

import (
	"errors"
	"fmt"
	"slices"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/unicode/norm"

	"egk/internal/record"
	"egk/internal/structures"
)

// GDTOptions are what a GDT record needs beyond the card.
type GDTOptions struct {
	Patient          *PatientNumber // field 3000; the insurance number if nil
	Receiver, Sender string
	CP437            bool // in place of CP1252
}

// ErrSecondPerson reports a record that would get another person's number.
var ErrSecondPerson = errors.New("this is a second person, and the number of --gdt-patient belongs to the first")

// PatientNumber is the practice's own number for one patient. The receiver files
// a record under it whatever the name, so it stays with the first who gets it.
type PatientNumber struct {
	Number string
	owner  *structures.Person
}

// of returns the number for a person.
func (n *PatientNumber) of(person structures.Person) (string, error) {
	switch {
	case n == nil:
		return person.InsuranceNumber, nil
	case n.owner != nil && *n.owner != person:
		return "", ErrSecondPerson
	default:
		n.owner = &person
		return n.Number, nil
	}
}

// The longest identifiers in GDT 2.1.
const (
	MaxGDTPatient = 10
	MaxGDTDevice  = 8
)

// gdtOverhead is a line's length digits, field number and CRLF.
const gdtOverhead = 3 + 4 + 2

type gdtWriter struct {
	charset *charmap.Charmap
	lines   []byte
	out     *Output
}

// printGDT writes GDT 2.1 set 6301, "Stammdaten übermitteln".
func printGDT(r *record.Record, o Options, out *Output) error {
	w, charset := gdtWriter{charset: charmap.Windows1252, out: out}, "3"
	if o.GDT.CP437 {
		w.charset, charset = charmap.CodePage437, "2"
	}
	p, place, street := r.Person, r.Address.Place, join(" ", r.Address.Street, r.Address.HouseNumber)
	if place.City == "" && r.POBox.Number != "" {
		place, street = r.POBox.Place, "Postfach "+r.POBox.Number
	}
	sex := map[string]string{"M": "1", "W": "2"}[p.Sex]
	if sex == "" && p.Sex != "" {
		out.lose("GDT 2.1 has no value for this card's sex, so field 3110 is left out")
	}
	patient, err := o.GDT.Patient.of(p)
	if err != nil {
		return err
	}
	// Cutting a number would point at another patient, so it may run over.
	if len([]rune(patient)) > MaxGDTPatient {
		out.lose("GDT field 3000 is longer than %d characters: give --gdt-patient", MaxGDTPatient)
	}

	w.add(8315, "receiver", MaxGDTDevice, o.GDT.Receiver)
	w.add(8316, "sender", MaxGDTDevice, o.GDT.Sender)
	w.add(9206, "character set", 1, charset)
	w.add(9218, "version", 5, "02.10")
	w.add(3000, "patient number", 60, patient)
	w.add(3100, "name affix", 15, join(" ", p.NameAffix, p.NamePrefix))
	w.add(3101, "last name", 28, p.LastName)
	w.add(3102, "first name", 28, p.FirstName)
	w.add(3103, "birth date", 8, p.BirthDate.DayFirst())
	w.add(3104, "title", 15, p.Title)
	w.add(3105, "insurance number", 12, p.InsuranceNumber)
	w.add(3106, "postcode and city", 30, join(" ", place.Postcode, place.City))
	w.add(3107, "street", 28, street)
	w.add(3108, "member type", 1, r.Coverage.MemberType)
	w.add(3110, "sex", 1, sex)

	body := w.lines
	w.lines = nil
	w.add(8000, "set", 4, "6301")
	w.add(8100, "length", 5, fmt.Sprintf("%05d", len(w.lines)+gdtOverhead+5+len(body)))
	out.Data = slices.Concat(w.lines, body)
	return nil
}

func (w *gdtWriter) add(field int, name string, limit int, value string) {
	var content []byte
	for _, r := range value {
		b, fits := w.charset.EncodeRune(r)
		if !fits || isControl(r) {
			b = w.substitute(r)
			w.out.lose("GDT field %d (%s) has a letter outside its character set, which is replaced", field, name)
		}
		content = append(content, b)
	}
	if len(content) > limit {
		content = content[:limit]
		w.out.lose("GDT field %d (%s) is too long, and is cut to %d characters", field, name, limit)
	}
	if len(content) > 0 {
		w.lines = fmt.Appendf(w.lines, "%03d%04d%s\r\n", len(content)+gdtOverhead, field, content)
	}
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
