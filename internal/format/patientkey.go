package format

import (
	"crypto/sha256"
	"encoding/base32"

	"egk/internal/record"
)

// ownNumber returns the insurance number, made the person's own. That of a private
// KVK numbers the contract, which a family shares.
func ownNumber(r *record.Record) string {
	return join("-", r.Person.InsuranceNumber, r.Coverage.PersonNumber)
}

// PatientKey returns what a GDT or HL7 receiver files a record under. Receivers have
// stored these keys, so the way to make one must never change.
//
// A contract and a person number together are too long for GDT, hence the digest. It
// covers the date of birth too, as two insurers may give out the same numbers. The
// insurer's name would not do for that: it can change from one card to the next.
func PatientKey(r *record.Record) string {
	if r.Coverage.PersonNumber == "" {
		return r.Person.InsuranceNumber
	}
	digest := sha256.Sum256([]byte(ownNumber(r) + " " + string(r.Person.BirthDate)))
	return base32.StdEncoding.EncodeToString(digest[:])[:MaxGDTPatient]
}
