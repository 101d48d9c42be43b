package structures

import (
	"encoding/binary"
	"slices"

	"egk/internal/lang"
	"egk/internal/structures/xmldoc"
)

// VD is EF.VD: the insurance data, and a copy of the protected data.
type VD struct {
	Insurer        Insurer  `json:"insurer,omitzero"`
	BillingInsurer Insurer  `json:"billing_insurer,omitzero"`
	Coverage       Coverage `json:"coverage,omitzero"`
	VSD
	GVD GVD `json:"gvd,omitzero"`
	// GVDProblem says why the copy could not be decoded. The rest is still good.
	GVDProblem lang.Text `json:"gvd_unreadable,omitzero"`
}

// Repaired covers the copy of the GVD too.
func (vd VD) Repaired() bool { return vd.EncodingRepaired || vd.GVD.EncodingRepaired }

// Insurer is a Kostenträger.
type Insurer struct {
	IK      string `json:"ik,omitempty" de:"Kostentraegerkennung" heading:"IK" doc:"Institutionskennzeichen"`
	Name    string `json:"name,omitempty" de:"Name" heading:"Krankenkasse,Kostenträger" doc:"Name of the insurer"`
	Country string `json:"country,omitempty" de:"Kostentraegerlaendercode" doc:"Country of the insurer"`
	VKNR    string `json:"vknr,omitempty" de:"VKNR" doc:"Vertragskassennummer; KVK only"`
}

// span is a range of a file. Its end is inclusive.
type span struct{ start, end int }

const vdHeaderSize = 8

// vdHeader reads the offsets of VD and GVD (gemLF_Impl_eGK Tabelle 8). An
// absent GVD, marked FFFF or by some cards 0000, gives the zero span.
func (c *cursor) vdHeader() (vd, gvd span) {
	vd = span{c.number(2), c.number(2)}
	gvd = span{c.number(2), c.number(2)}
	if gvd.start == 0 || gvd.start == 0xFFFF {
		gvd = span{}
	}
	return vd, gvd
}

func (s span) unpack(file []byte) (*xmldoc.Document, error) {
	if s.start < vdHeaderSize || s.end < s.start || s.end >= len(file) {
		return nil, damaged("offsets %d to %d do not fit a file of %d bytes", s.start, s.end, len(file))
	}
	doc, _, err := xmldoc.Unpack(file[s.start : s.end+1])
	return doc, err
}

// VDExtent is the Extent of EF.VD.
func VDExtent(start []byte) int {
	c := cursor{rest: start}
	vd, gvd := c.vdHeader()
	if c.err != nil {
		return vdHeaderSize
	}
	return max(vdHeaderSize, vd.end+1, gvd.end+1)
}

// VDSpans returns where the VD and the copy of the GVD lie in EF.VD, as the first
// offset and the one after the last. An absent copy is empty.
func VDSpans(start []byte) (vd, gvd [2]int) {
	c := cursor{rest: start}
	first, second := c.vdHeader()
	if second != (span{}) {
		gvd = [2]int{second.start, second.end + 1}
	}
	return [2]int{first.start, first.end + 1}, gvd
}

// ParseVD decodes EF.VD (gemLF_Impl_eGK 4.2.4).
func ParseVD(data []byte) (VD, error) {
	var vd VD
	doc, openCopy, err := splitVD(data)
	if err != nil {
		return vd, err
	}
	if err := vd.read(doc, "UC_AllgemeineVersicherungsdatenXML", vd.take); err != nil {
		return vd, err
	}
	doc, err = openCopy()
	if err == nil {
		vd.GVD, err = readGVD(doc)
	}
	if err != nil {
		vd.GVDProblem = lang.Textf("it is damaged: %v", err)
	}
	return vd, nil
}

// splitVD returns the VD, and a function that returns the GVD or nil.
func splitVD(data []byte) (*xmldoc.Document, func() (*xmldoc.Document, error), error) {
	c := cursor{rest: data}
	vd, gvd := c.vdHeader()
	if !xmldoc.IsGzip(data[min(vd.start, len(data)):]) && isBare(data) {
		doc, rest, err := parseBare(data)
		return doc, func() (gvd *xmldoc.Document, err error) {
			if xmldoc.IsGzip(rest) {
				gvd, _, err = xmldoc.Unpack(rest)
			}
			return gvd, err
		}, err
	}
	if c.err != nil {
		return nil, nil, c.err
	}
	doc, err := vd.unpack(data)
	return doc, func() (*xmldoc.Document, error) {
		if gvd == (span{}) {
			return nil, nil
		}
		return gvd.unpack(data)
	}, err
}

func (vd *VD) take(root *xmldoc.Node) {
	insurer := root.Find("Versicherter", "Versicherungsschutz", "Kostentraeger")
	vd.Insurer = takeInsurer(insurer)
	vd.BillingInsurer = takeInsurer(insurer.Find("AbrechnenderKostentraeger"))
	vd.Coverage = vd.takeCoverage(root)
}

func takeInsurer(n *xmldoc.Node) Insurer {
	return Insurer{IK: n.Take("Kostentraegerkennung"), Name: n.Take("Name"), Country: n.Take("Kostentraegerlaendercode")}
}

// Joined makes EF.VD of two packed documents. The GVD may be nil.
func Joined(vd, gvd []byte) (file []byte) {
	end := vdHeaderSize + len(vd)
	offsets := []int{vdHeaderSize, end - 1, end, end + len(gvd) - 1}
	if gvd == nil {
		offsets[2], offsets[3] = 0xFFFF, 0xFFFF
	}
	for _, offset := range offsets {
		file = binary.BigEndian.AppendUint16(file, uint16(offset))
	}
	return slices.Concat(file, vd, gvd)
}

// IsPrivate reports whether the card is a private insurer's. It then has no protected
// data in any schema: its GVD is at most an empty element.
func (vd VD) IsPrivate() bool { return vd.Coverage.Kind == Private }

// NeedsGVD reports whether the card must have protected data. From schema 5.3 on, a
// statutory card may lack it.
func (vd VD) NeedsGVD() bool {
	major := vd.Schema[0]
	minor := vd.Schema[1]
	return major == 5 && (minor == 1 || minor == 2) && !vd.IsPrivate()
}
