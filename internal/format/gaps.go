package format

import (
	"slices"
	"strings"

	"egk/internal/record"
)

// Gaps are the fields of the record that a format has no place for. Each is a
// field's path, or the start of several. A test holds every format to its list,
// and docs/formats.md prints them.
type Gaps struct {
	ByDesign []string // these are left out in silence
	Warned   []string // these give a warning if the card has a value
}

// Groups of fields that several formats treat alike.
var (
	aboutTheRead = []string{"schema", "source", "warnings"}
	aboutTheCard = []string{"card", "status.updated_at", "status.update_interrupted"}
	// Billing needs none of these: they are outdated, or stand in other fields too.
	sideNotes = []string{
		"insurer.country", "billing_insurer.country", "coverage.legal_region", "coverage.rsa_status", "coverage.payer_type",
		"coverage.status", "coverage.status_supplement",
	}
	// The card's issuer may fill these with defaults (gemLF_Impl_eGK Tabelle 3).
	placeholders = []string{
		"coverage.reimbursement", "protected.copayment_exempt", "protected.copayment_exempt_until",
		"protected.selective_contracts",
	}
	privateTerms = []string{
		"coverage.tariff", "coverage.association_tariff", "coverage.aid", "coverage.aid_kind", "coverage.civil_service_fund",
		"coverage.inpatient",
	}
	vknrs = []string{"insurer.vknr", "billing_insurer.vknr"}
)

var (
	textGaps = Gaps{ByDesign: slices.Concat(sideNotes,
		[]string{"schema", "read_at", "source", "status.update_interrupted", "coverage.person_number"})}
	xmlGaps = Gaps{ByDesign: slices.Concat(aboutTheRead, aboutTheCard, []string{"read_at", "mobile", "coverage.kind"})}
	gdtGaps = Gaps{
		ByDesign: slices.Concat(aboutTheRead, aboutTheCard, sideNotes, placeholders, privateTerms, vknrs,
			[]string{"status.schema_version", "coverage.kind", "coverage.person_number", "protected.suspension"}),
		Warned: []string{"address.addition"},
	}
	fhirGaps = Gaps{
		ByDesign: slices.Concat(aboutTheRead, aboutTheCard, sideNotes, placeholders, vknrs,
			[]string{"mobile.approval_number"}),
		Warned: slices.Concat(privateTerms, []string{"protected.suspension"}),
	}
	hl7Gaps = Gaps{
		ByDesign: slices.Concat(aboutTheRead, aboutTheCard, sideNotes, placeholders, vknrs,
			[]string{"status.schema_version", "billing_insurer", "coverage.wop", "protected.dmp", "mobile"}),
		Warned: slices.Concat(privateTerms,
			[]string{"coverage.person_number", "protected.person_group", "protected.suspension"}),
	}
)

func covers(gap string, f record.Field) bool {
	return f.Path == gap || strings.HasPrefix(f.Path, gap+".")
}

func (g Gaps) warn(name string, r *record.Record, out *Output) {
	var lost []string
	for _, gap := range g.Warned {
		// The code 00 means "none".
		isLost := func(f record.Field) bool { return covers(gap, f) && f.Value(r) != "" && f.Value(r) != "00" }
		if slices.ContainsFunc(record.Fields(), isLost) {
			lost = append(lost, gap)
		}
	}
	if lost != nil {
		out.lose("-f %s has no place for these values, which are left out: %s", name, strings.Join(lost, ", "))
	}
}
