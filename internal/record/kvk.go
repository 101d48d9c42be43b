package record

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"egk/internal/egk"
	"egk/internal/structures"
)

// privateInsurer stands in a private card in place of the insurer's number.
const privateInsurer = "0000000"

// decodeKVK follows the KBV's Mapping_KVK 1.19, which maps a KVK's fields to an eGK's.
func (d decoder) decodeKVK() error {
	if d.image.Mobile && !structures.IsKVK(d.image.Memory) { // such a terminal stores only a KVK that is sound
		return structures.ErrFixedFormat
	}
	kvk, err := egk.Parse(d.image, egk.FileKVK, structures.ParseKVK)
	if err := d.excuse(err); err != nil {
		return err
	}
	d.record.Card.Type = egk.KVK
	d.record.Mobile = kvk.Mobile
	d.record.Original.KVK = &kvk
	d.record.Person = structures.Person{
		InsuranceNumber: kvk.InsuranceNumber,
		Title:           kvk.Title,
		FirstName:       kvk.FirstName,
		NameAffix:       kvk.NameAffix,
		LastName:        kvk.LastName,
		BirthDate:       kvk.BirthDate,
	}
	place := structures.Place{Postcode: kvk.Postcode, City: kvk.City, Country: cmp.Or(kvk.Country, "D")}
	if before, number, isBox := cutPOBox(kvk.Street); isBox {
		d.record.Address.Addition = before
		d.record.POBox = structures.POBox{Number: number, Place: place}
	} else {
		d.record.Address.Street, d.record.Address.HouseNumber = splitStreet(kvk.Street)
		d.record.Address.Place = place
	}
	d.record.Insurer.Name = kvk.Insurer
	d.record.Coverage = structures.Coverage{End: kvk.ValidUntil, StatusSupplement: kvk.StatusSupplement}
	if wop, isWOP := strings.CutPrefix(kvk.VKNR, "000"); !isWOP {
		d.record.Insurer.VKNR = kvk.VKNR
	} else if wop != "00" {
		d.record.Coverage.WOP = wop
	}
	d.warnOfElements(InvalidValue, kvk.Invalid)

	if kvk.InsurerNumber == privateInsurer {
		d.record.Coverage.Kind = structures.Private
		d.record.Coverage.PersonNumber = kvk.Status
		return nil
	}
	d.record.Insurer.IK = "10" + kvk.InsurerNumber
	d.record.Coverage.Kind = structures.Statutory
	d.record.Coverage.Status = kvk.Status
	d.record.Coverage.MemberType = firstRune(kvk.Status)
	d.record.Protected.PersonGroup, d.record.Protected.DMP = readSupplement(firstRune(kvk.StatusSupplement))
	d.judgePayer()
	return nil
}

// The rules of the KBV's Anforderungskatalog KVDT, KP2-101 and KP2-121.
const (
	firstOtherPayer   = "800" // in the last three digits of the VKNR
	federalPolice     = "27860"
	federalPoliceVoid = structures.Date("2025-10-01")
)

// judgePayer tells by the VKNR whether a KVK is still valid.
func (d decoder) judgePayer() {
	vknr := d.record.Insurer.VKNR
	switch {
	case len(vknr) != 5 || !isDigits(vknr):
		d.warn(CardObsolete, "a KVK is no proof of statutory insurance since 2015; other payers still issue it")
	case vknr[2:] < firstOtherPayer:
		d.warn(CardObsolete, "this KVK is void: since 2015, only an eGK proves statutory insurance")
	default:
		d.record.Coverage.Kind = structures.OtherPayer
		if vknr == federalPolice && !d.record.Day().Before(federalPoliceVoid) {
			d.warn(CardObsolete, "this KVK is void: the Bundespolizei withdrew its KVK in October 2025")
		}
	}
}

// readSupplement reads the Statusergänzung: a digit for a group of persons, or
// one of two letters (west and east) for each programme.
func readSupplement(code string) (personGroup, dmp string) {
	if slices.Contains([]string{"4", "6", "7", "8"}, code) {
		return "0" + code, ""
	}
	if i := strings.Index("MXACKLENDFSP", code); code != "" && i >= 0 {
		return "", fmt.Sprintf("%02d", i/2+1)
	}
	return "", ""
}

func firstRune(s string) string {
	_, size := utf8.DecodeRuneInString(s)
	return s[:size]
}
