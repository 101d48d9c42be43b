package apdulog

import (
	"bytes"
	"maps"
	"slices"

	"egk/internal/apdu"
	"egk/internal/cardimage"
	"egk/internal/egk"
	"egk/internal/structures"
)

// pieces is what a log holds of one file.
type pieces struct {
	data    map[int][]byte // by offset or record number
	first   Position       // of the first piece
	size    int            // of the file, if the card has shown it; otherwise -1
	hidden  bool           // a redacted trace has left some out
	corrupt bool           // the card has marked one so
}

// agrees reports whether a piece can be of the same file.
func (p *pieces) agrees(position int, piece []byte) bool {
	if p == nil || p.corrupt {
		return true
	}
	n := min(len(p.data[position]), len(piece))
	return bytes.Equal(p.data[position][:n], piece[:n])
}

// assemble joins the pieces, and says for each byte whether the log has it. It fills gaps with zeros: VD and
// GVD need not adjoin, and may be read apart.
func (p *pieces) assemble() (file []byte, known []bool) {
	for _, offset := range slices.Sorted(maps.Keys(p.data)) {
		piece := p.data[offset]
		end := min(offset+len(piece), apdu.WildcardExtended)
		if more := end - len(file); more > 0 {
			file = append(file, make([]byte, more)...)
			known = append(known, make([]bool, more)...)
		}
		for i := range copy(file[offset:], piece) {
			known[offset+i] = true
		}
	}
	return file, known
}

// content returns the file. whole says whether the log has all of it that the card
// gives, and withGVD the same of the copy in EF.VD.
func (p *pieces) content(f *egk.File) (content cardimage.File, whole, withGVD bool) {
	if len(p.data) == 0 {
		return content, p.size == 0 && !p.hidden, true
	}
	if f.Records {
		// A record that the log lacks is as good as hidden.
		content.Records = make([]cardimage.Hex, min(slices.Max(slices.Collect(maps.Keys(p.data))), apdu.MaxRecords))
		for i := range content.Records {
			content.Records[i] = p.data[i+1][:min(len(p.data[i+1]), apdu.WildcardShort)]
		}
		return content, f != egk.FileVersion || (p.data[1] != nil && p.data[2] != nil && p.data[3] != nil), true
	}
	data, known := p.assemble()
	has := func(from, to int) bool {
		if p.size == len(known) { // the card is at fault for what lies beyond
			from = min(from, len(known))
			to = min(to, len(known))
		}
		return to <= len(known) && !slices.Contains(known[min(from, to):to], false)
	}
	content.Data = data
	if f != egk.FileVD {
		return content, has(0, max(f.Extent(data), 1)), true
	}
	vd, gvd := structures.VDSpans(data)
	return content, has(0, 8) && has(vd[0], vd[1]), has(gvd[0], gvd[1])
}
