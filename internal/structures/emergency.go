package structures

import (
	"encoding/xml"

	"egk/internal/structures/xmldoc"
)

// Emergency is EF.NFD, EF.DPE or EF.eNotfalldaten: one XML document behind a
// length (gemSpec_eGK_Fach_NFDM 2.1, 3.1; gemeGK_Fach 5.2).
type Emergency struct {
	Unused    bool         `json:"unused,omitempty"`
	Signature string       `json:"signature,omitempty"`
	Document  *xmldoc.Node `json:"document,omitempty"`
	Repair
	raw []byte
}

// XML returns the document as gunzipped, or nil if there is none.
func (e Emergency) XML() []byte { return e.raw }

var signature = xml.Name{Space: "http://www.w3.org/2000/09/xmldsig#", Local: "Signature"}

// ParseEmergency decodes the file and folds the signature away.
func ParseEmergency(data []byte) (Emergency, error) {
	if len(data) == 0 {
		return Emergency{Unused: true}, nil
	}
	doc, err := parseSized(data)
	if err != nil || doc == nil {
		return Emergency{Unused: err == nil}, err
	}
	e := Emergency{Document: doc.Root, Repair: Repair{xmldoc.Mislabelled(doc.Raw)}, raw: doc.Raw}
	if doc.Root.Fold(signature, "(folded away)") {
		e.Signature = "present but unverified: egk does not check signatures"
	}
	return e, nil
}
