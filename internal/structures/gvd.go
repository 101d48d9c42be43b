package structures

import (
	"cmp"

	"egk/internal/structures/xmldoc"
)

// GVD is EF.GVD, the protected data, or its copy in EF.VD.
type GVD struct {
	Unused    bool      `json:"unused,omitempty"`
	Protected Protected `json:"protected,omitzero"`
	VSD
}

// Protected is the content of the GVD document.
type Protected struct {
	CopaymentExempt      *bool              `json:"copayment_exempt,omitempty" de:"Zuzahlungsstatus" doc:"Exempt from co-payments"`
	CopaymentExemptUntil Date               `json:"copayment_exempt_until,omitempty" de:"Gueltig_bis" doc:"Last day of the exemption"`
	PersonGroup          string             `json:"person_group,omitempty" de:"BesonderePersonengruppe" doc:"Special group of persons, two digits"`
	DMP                  string             `json:"dmp,omitempty" de:"DMP_Kennzeichnung" doc:"Disease management programme, two digits"`
	SelectiveContracts   SelectiveContracts `json:"selective_contracts,omitzero"`
	Suspension           Suspension         `json:"suspension,omitzero"`
}

// SelectiveContracts are the Selektivverträge.
type SelectiveContracts struct {
	Medical string `json:"medical,omitempty" de:"Aerztlich" doc:"Medical selective contract: 1 yes, 0 no, 9 not used"`
	Dental  string `json:"dental,omitempty" de:"Zahnaerztlich" doc:"Dental selective contract: 1 yes, 0 no, 9 not used"`
	Kinds   string `json:"kinds,omitempty" de:"Art" doc:"Four flags: § 73b, unused, § 137f, § 140a SGB V"`
}

// Suspension is a ruhender Leistungsanspruch.
type Suspension struct {
	Start Date   `json:"start,omitempty" de:"RuhenderLeistungsanspruch/Beginn" doc:"First day on which benefits are suspended"`
	End   Date   `json:"end,omitempty" de:"RuhenderLeistungsanspruch/Ende" doc:"Last day of the suspension"`
	Kind  string `json:"kind,omitempty" de:"ArtDesRuhens" doc:"1 in full, 2 in part"`
}

// ParseGVD decodes EF.GVD (gemeGK_Fach 3.3).
func ParseGVD(data []byte) (GVD, error) {
	doc, err := parseSized(data)
	if err != nil || doc == nil {
		return GVD{Unused: err == nil}, err
	}
	return readGVD(doc)
}

func readGVD(doc *xmldoc.Document) (gvd GVD, err error) {
	if doc != nil {
		err = gvd.read(doc, "UC_GeschuetzteVersichertendatenXML", gvd.take)
	}
	return gvd, err
}

func (gvd *GVD) take(root *xmldoc.Node) {
	copayment := root.Find("Zuzahlungsstatus")
	contracts := root.Find("Selektivvertraege")
	suspension := root.Find("RuhenderLeistungsanspruch")
	gvd.Protected = Protected{
		CopaymentExempt:      gvd.flag(copayment, "Status"),
		CopaymentExemptUntil: gvd.date(copayment, "Gueltig_bis"),
		PersonGroup:          twoDigits(cmp.Or(root.Take("BesonderePersonengruppe"), root.Take("Besondere_Personengruppe"))),
		DMP:                  twoDigits(root.Take("DMP_Kennzeichnung")),
		SelectiveContracts: SelectiveContracts{
			Medical: contracts.Take("Aerztlich"),
			Dental:  contracts.Take("Zahnaerztlich"),
			Kinds:   contracts.Take("Art"),
		},
		Suspension: Suspension{
			Start: gvd.date(suspension, "Beginn"),
			End:   gvd.date(suspension, "Ende"),
			Kind:  suspension.Take("ArtDesRuhens"),
		},
	}
}
