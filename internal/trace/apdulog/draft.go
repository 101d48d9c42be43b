package apdulog

import (
	"bytes"

	"egk/internal/apdu"
	"egk/internal/cardimage"
	"egk/internal/egk"
	"egk/internal/structures"
	"egk/internal/trace"
)

// draft gathers what a log says of one card.
type draft struct {
	image     *cardimage.Image
	files     map[*egk.File]*pieces
	absent    map[*egk.File]bool // the card has said so
	attempts  attempts
	encrypted bool
	last      Position
}

func newDraft(atr []byte, mobile bool) *draft {
	image := &cardimage.Image{ATR: atr, Mobile: mobile}
	return &draft{image: image, files: map[*egk.File]*pieces{}, absent: map[*egk.File]bool{}}
}

// piece returns the part of a file that an entry holds, if any.
func piece(e Entry) []byte {
	r, _ := e.Response()
	if !reads(e) || e.AnswerWithheld > 0 || (!trace.Succeeded(r.Status) && r.Status != apdu.Corrupt) {
		return nil
	}
	return r.Data
}

func reads(e Entry) bool {
	return e.Note.File != nil && e.Note.Command.Ins != apdu.InsSelect && e.Note.Position <= apdu.MaxOffset
}

// contradicts reports whether an entry must be of another card.
func (d *draft) contradicts(e Entry) bool {
	r, _ := e.Response()
	if kind := egk.KindOf(e.Note.Command.Data); e.Note.Command.Ins == apdu.InsSelect && kind != egk.Unknown {
		return trace.Succeeded(r.Status) && d.image.RootAID != nil && !bytes.Equal(d.image.RootAID, kind.RootAID())
	}
	return r.Status != apdu.Corrupt && !d.files[e.Note.File].agrees(e.Note.Position, piece(e))
}

// mayBe reports whether two drafts can be of the same card.
func (d *draft) mayBe(other *draft) bool {
	for f, p := range d.files {
		for position, data := range p.data {
			if !p.corrupt && !other.files[f].agrees(position, data) {
				return false
			}
		}
	}
	return true
}

func (d *draft) take(e Entry) {
	r, answered := e.Response()
	f := e.Note.File
	d.last = positionOf(e)
	d.encrypted = d.encrypted || e.Note.Command.Protected()
	d.attempts.note(e)
	switch {
	case !answered:
	case e.Note.Folder != nil:
		d.takeSelection(e.Note, r.Status)
	case f == nil:
	case reads(e) && (piece(e) != nil || e.AnswerWithheld > 0 || r.Status == apdu.OffsetTooBig):
		d.takePiece(e, r.Status)
	case f == egk.FileKVK || d.files[f] != nil:
	case r.Status == apdu.Denied || r.Status == apdu.NotAllowed:
		d.image.Refuse(f.Path(), r.Status)
	case r.Status == apdu.NotFound:
		d.absent[f] = true
	}
}

func (d *draft) takePiece(e Entry, status apdu.Status) {
	f := e.Note.File
	position := e.Note.Position
	data := piece(e)
	p := d.files[f]
	if p == nil || (p.corrupt && status != apdu.Corrupt && position == 0) {
		p = &pieces{data: map[int][]byte{}, first: positionOf(e), size: -1}
		d.files[f] = p
	}
	if len(data) > len(p.data[position]) {
		p.data[position] = data
	}
	p.hidden = p.hidden || e.AnswerWithheld > 0
	p.corrupt = p.corrupt || status == apdu.Corrupt
	// Some cards refuse a read that merely passes the end, so only one for a byte proves it.
	if (status == apdu.EndOfFile && len(data) > 0 && !e.Wrapped) || (status == apdu.OffsetTooBig && e.Note.Command.Ne == 1) {
		p.size = position + len(data)
	}
	delete(d.image.Refused, f.Path())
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

// progress says how far a card was read.
type progress int

const (
	nothing progress = iota
	otherCard
	begun
	complete // by the commands, whatever the data
)

func (d *draft) progress() progress {
	got := func(f *egk.File) bool { return d.files[f] != nil && len(d.files[f].data) > 0 }
	switch {
	case got(egk.FilePD) && got(egk.FileVD), got(egk.FileKVK) && structures.IsKVK(d.files[egk.FileKVK].data[0]):
		return complete
	case egk.KindOf(d.image.RootAID) == egk.EGK, d.isKVK():
		return begun
	case d.image.RootAID != nil:
		return otherCard
	default:
		return nothing
	}
}

func (d *draft) isKVK() bool { return d.files[egk.FileKVK] != nil && d.image.RootAID == nil }

// finish completes the image. What a read needs, and the log has not in full,
// is marked as skipped.
func (d *draft) finish() *cardimage.Image {
	img := d.image
	skip := func(f *egk.File) { img.Skipped = append(img.Skipped, f.Path()) }
	if d.isKVK() {
		content, whole, _ := d.files[egk.FileKVK].content(egk.FileKVK)
		img.Memory = content.Data
		if !whole {
			skip(egk.FileKVK)
		}
		return img
	}
	for f, p := range d.files {
		content, whole, withGVD := p.content(f)
		// Where the log has lost the SELECT of DF.HCA, EF.VD passes for EF.GDO.
		if f == egk.FileKVK || !whole || (f == egk.FileGDO && structures.ResemblesDocument(content.Data)) {
			continue
		}
		img.Put(f.Path(), content)
		if p.corrupt {
			img.Refuse(f.Path(), apdu.Corrupt)
		}
		if !withGVD && d.files[egk.FileGVD] == nil {
			skip(egk.FileGVD)
		}
	}
	has := func(f *egk.File) bool {
		_, given := img.Files[f.Path()]
		return given || img.Refused[f.Path()] != 0
	}
	// Only the terminal's addition shows it where the log starts after RESET CT.
	status, _ := egk.Parse(img, egk.FileStatusVD, structures.ParseStatusVD)
	img.Mobile = img.Mobile || status.Mobile != structures.Mobile{}
	img.Quick = !has(egk.FileVersion) && !has(egk.FileVersion2) && !img.Mobile
	if egk.KindOf(img.RootAID) != egk.EGK {
		return img
	}
	needed := []*egk.File{egk.FileStatusVD, egk.FilePD, egk.FileVD}
	if !img.Quick && !img.Mobile {
		needed = append(needed, egk.FileVersion2, egk.FileGDO)
	}
	for _, f := range needed {
		if !has(f) && !d.absent[f] {
			skip(f)
		}
	}
	return img
}
