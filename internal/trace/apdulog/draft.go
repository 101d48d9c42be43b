package apdulog

import (
	"bytes"
	"maps"
	"slices"

	"egk/internal/apdu"
	"egk/internal/cardimage"
	"egk/internal/egk"
	"egk/internal/structures"
	"egk/internal/trace"
)

// draft gathers the pieces of one card.
type draft struct {
	image      *cardimage.Image
	pieces     map[*egk.File]map[int][]byte // by offset or record number
	sawVersion bool
	line       int // of the last entry
}

// data returns the piece of a file that an entry holds, if any.
func data(e Entry) []byte {
	r, _ := e.Response()
	if e.Note.File == nil || e.Note.Command.Ins == apdu.InsSelect || e.AnswerWithheld > 0 || e.Note.Position > apdu.MaxOffset {
		return nil
	}
	if !trace.Succeeded(r.Status) && r.Status != apdu.Corrupt {
		return nil
	}
	return r.Data
}

// contradicts reports whether an entry must be of another card.
func (d *draft) contradicts(e Entry) bool {
	r, _ := e.Response()
	if kind := egk.KindOf(e.Note.Command.Data); e.Note.Command.Ins == apdu.InsSelect && kind != egk.Unknown {
		return trace.Succeeded(r.Status) && d.image.RootAID != nil && !bytes.Equal(d.image.RootAID, kind.RootAID())
	}
	was, is := d.pieces[e.Note.File][e.Note.Position], data(e)
	n := min(len(was), len(is))
	return !bytes.Equal(was[:n], is[:n])
}

func (d *draft) take(e Entry) {
	r, answered := e.Response()
	n, f := e.Note, e.Note.File
	d.line, d.sawVersion = e.Line, d.sawVersion || f == egk.FileVersion || f == egk.FileVersion2
	switch piece := data(e); {
	case !answered:
	case n.Folder != nil:
		d.takeSelection(n, r.Status)
	case len(piece) > 0:
		if d.pieces[f] == nil {
			d.pieces[f] = map[int][]byte{}
		}
		if len(piece) > len(d.pieces[f][n.Position]) {
			d.pieces[f][n.Position] = piece
		}
		delete(d.image.Refused, f.Path())
		if r.Status == apdu.Corrupt {
			d.image.Refuse(f.Path(), r.Status)
		}
	case f != nil && f != egk.FileKVK && d.pieces[f] == nil && (r.Status == apdu.Denied || r.Status == apdu.NotAllowed):
		d.image.Refuse(f.Path(), r.Status)
	}
}

func (d *draft) takeSelection(n trace.Note, status apdu.Status) {
	if status == apdu.Deactivated {
		d.image.Deactivate(n.Folder.Name)
	} else if !trace.Succeeded(status) {
		return
	}
	if aid := egk.KindOf(n.Command.Data).RootAID(); aid != nil {
		d.image.RootAID = aid
	} else if n.Folder == egk.HCA {
		d.image.RootAID = egk.EGK.RootAID()
	}
}

const rankComplete = 3

// rank says how far the card was read: 0 is not at all.
func (d *draft) rank() int {
	switch {
	case d.pieces[egk.FilePD] != nil && d.pieces[egk.FileVD] != nil, structures.IsKVK(d.pieces[egk.FileKVK][0]):
		return rankComplete
	case egk.KindOf(d.image.RootAID) == egk.EGK, d.pieces[egk.FileKVK] != nil && d.image.RootAID == nil:
		return 2
	case d.image.RootAID != nil:
		return 1
	default:
		return 0
	}
}

func (d *draft) finish() *cardimage.Image {
	img := d.image
	for f, pieces := range d.pieces {
		switch {
		case f == egk.FileKVK && img.RootAID == nil:
			img.Memory = assemble(pieces)
		case f != egk.FileKVK:
			refusal, refused := img.Refused[f.Path()]
			img.Put(f.Path(), content(f, pieces))
			if refused {
				img.Refuse(f.Path(), refusal)
			}
		}
	}
	if img.Memory == nil {
		if img.RootAID == nil {
			img.RootAID = egk.EGK.RootAID()
		}
		// Only the terminal's addition shows it where the log starts after RESET CT.
		status, _ := egk.Parse(img, egk.FileStatusVD, structures.ParseStatusVD)
		img.Mobile = img.Mobile || status.Mobile != structures.Mobile{}
		img.Quick = !d.sawVersion && !img.Mobile
	}
	return img
}

func content(f *egk.File, pieces map[int][]byte) cardimage.File {
	if !f.Records {
		return cardimage.File{Data: assemble(pieces)}
	}
	// A record that the log lacks is as good as hidden.
	records := make([]cardimage.Hex, min(slices.Max(slices.Collect(maps.Keys(pieces))), apdu.MaxRecords))
	for i := range records {
		piece := pieces[i+1]
		records[i] = piece[:min(len(piece), apdu.WildcardShort)]
	}
	return cardimage.File{Records: records}
}

// assemble fills gaps with zeros: VD and GVD need not adjoin, and may be read apart.
func assemble(pieces map[int][]byte) (file []byte) {
	for _, offset := range slices.Sorted(maps.Keys(pieces)) {
		piece := pieces[offset]
		if end := min(offset+len(piece), apdu.WildcardExtended); end > len(file) {
			file = append(file, make([]byte, end-len(file))...)
		}
		copy(file[offset:], piece)
	}
	return file
}
