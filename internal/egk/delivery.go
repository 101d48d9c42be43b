package egk

import (
	"slices"

	"egk/internal/apdu"
	"egk/internal/cardimage"
	"egk/internal/lang"
	"egk/internal/structures"
)

// delivery is what one request for a stored file has brought.
type delivery struct {
	file   *File
	data   []byte
	status apdu.Status // apdu.OK unless the terminal reported a failure
	pieces int
	// cut is set if a piece came without its status word, so that it is not
	// certain where it ends.
	cut bool
}

// maxPieces bounds the commands spent on one request.
const maxPieces = 64

// request asks for a whole file with one command (gemLF_Impl_eGK Tabelle 1), and
// for the rest if only a part comes.
func (s *Stored) request(f *File, again bool) (delivery, error) {
	if again { // the terminal may have lost its selection
		if _, err := s.send(selectStored(s.kind)); err != nil {
			return delivery{}, err
		}
	}
	command := apdu.ReadBinarySFID(f.ID.SFID, apdu.WildcardExtended)
	switch f {
	case FileStatusVD:
		command.Ne = apdu.WildcardShort
	case FileKVK:
		command = apdu.ReadBinary(0, apdu.WildcardShort)
	}
	r, err := s.send(command)
	d := delivery{file: f, status: apdu.OK}
	d.add(r)
	// With long names, a KVK and the terminal's addition outgrow a short answer.
	if err == nil && len(r.Data) == command.Ne && !command.Extended() && !d.sound() {
		var longer apdu.Response
		longer, err = s.send(apdu.ReadBinary(0, apdu.WildcardExtended))
		if len(longer.Data) > len(r.Data) {
			d = delivery{file: f, status: apdu.OK}
			d.add(longer)
		}
	}
	// libctapimkt gives a long answer in pieces, each further one for INS B1.
	command.Ins = apdu.InsReadOn
	for err == nil && d.mayGoOn() {
		r, err = s.send(command)
		if len(r.Data) == 0 {
			break
		}
		d.add(r)
	}
	return d, err
}

// add appends an answer. Some libraries cut one short and report success, so
// that what stands in the status word's place is data too.
func (d *delivery) add(r apdu.Response) {
	d.pieces++
	d.data = slices.Concat(d.data, r.Data)
	switch {
	case r.Err() == nil:
	case len(r.Data) == 0, r.Status == apdu.Corrupt:
		d.status = r.Status
	case d.missing() > 0:
		d.cut, d.data = true, apdu.Response{Data: d.data, Status: r.Status}.Bytes()
	case r.Status == 0: // cut within the zeros that pad a file
		d.cut = true
	default:
		d.status = r.Status
	}
}

// extent is the file's length by its own header.
func (d *delivery) extent() int {
	switch d.file {
	case FileStatusVD:
		return structures.StoredStatusExtent(d.data)
	case FileKVK:
		return structures.StoredKVKExtent(d.data)
	default:
		return d.file.extent(d.data)
	}
}

func (d *delivery) missing() int { return max(0, d.extent()-len(d.data)) }

// mayGoOn reports whether there is reason to ask for a further piece. A KVK's
// piece may end just where the terminal's addition would start.
func (d *delivery) mayGoOn() bool {
	if d.status != apdu.OK || len(d.data) == 0 || len(d.data) > apdu.MaxOffset || d.pieces == maxPieces {
		return false
	}
	return d.missing() > 0 || d.file == FileKVK && len(d.data) == d.file.extent(d.data)
}

// sound reports whether the file is all there and passes its own checksums,
// which proves that it arrived.
func (d *delivery) sound() bool {
	if d.status != apdu.OK || d.missing() > 0 {
		return false
	}
	switch d.file {
	case FileStatusVD:
		status, err := structures.ParseStatusVD(d.data)
		return err == nil && status.Mobile != structures.Mobile{}
	case FileKVK:
		kvk, err := structures.ParseKVK(d.data)
		return err == nil && kvk.Mobile != structures.Mobile{}
	case FileVD:
		vd, err := structures.ParseVD(d.data)
		return err == nil && vd.GVDProblem.IsZero()
	default:
		_, err := d.file.layout(d.data)
		return err == nil
	}
}

// complete reports whether the file is all there by its length alone. Pieces
// must add up exactly, as a terminal may answer INS B1 with something else.
func (d *delivery) complete() bool {
	return d.status == apdu.OK && !d.cut && d.missing() == 0 && (d.pieces == 1 || len(d.data) == d.extent())
}

// shortfall says why the file does not count as arrived.
func (d *delivery) shortfall() error {
	switch {
	case d.status != apdu.OK:
		return d.status
	case len(d.data) == 0:
		return lang.New("the answer holds no data")
	case d.missing() > 0:
		return lang.Errorf("only %d of at least %d bytes came", len(d.data), d.extent())
	default:
		return lang.New("the answers do not fit together")
	}
}

func (d *delivery) keepIn(img *cardimage.Image) {
	data, status := d.data[:min(len(d.data), apdu.WildcardExtended)], d.status
	switch {
	case len(data) == 0 && status == apdu.OK:
		status = apdu.NoAnswer
	case len(data) == 0:
	case d.file == FileKVK:
		img.Memory = data
	default:
		img.Put(d.file.Path(), cardimage.File{Data: data})
	}
	if status != apdu.OK && d.file != FileKVK {
		img.Refuse(d.file.Path(), status)
	}
}
