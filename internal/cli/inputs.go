package cli

// What users hand to decode, explain and --image, and what to say if it is for another.

import (
	"bytes"
	"cmp"
	"errors"
	"slices"

	"egk/internal/cardimage"
	"egk/internal/egk"
	"egk/internal/failure"
	"egk/internal/konnektor"
	"egk/internal/lang"
	"egk/internal/record"
	"egk/internal/structures"
	"egk/internal/structures/xmldoc"
	"egk/internal/sys/input"
	"egk/internal/trace/apdulog"
)

func parseImage(data []byte) (img *cardimage.Image, extras record.Extras, err error) {
	text := input.Text(data)
	img, err = cardimage.Parse(text, egk.IsPath)
	switch {
	case err == nil, isImage(text):
		return img, extras, err
	case structures.IsResponse(text):
		response, err := parseResponse(text)
		return egk.ImageOf(response), record.Extras{Proof: response.Proof}, err
	}
	if fault := konnektor.FaultIn(text); fault != nil {
		return nil, extras, fault
	}
	return nil, extras, cmp.Or(otherKind(data, nil), err)
}

func isImage(text []byte) bool { return bytes.Contains(text, []byte(`"egk-image"`)) }

func parseResponse(text []byte) (structures.Response, error) {
	response, err := structures.ParseResponse(text)
	if errors.Is(err, structures.ErrDamaged) {
		err = failure.WithHint(lang.Errorf("the Konnektor's answer is damaged: %w", err), "save the whole answer again")
	}
	return response, err
}

// decodeInput takes the first reading of the data that fits the file's layout.
func decodeInput(f *egk.File, data []byte, generation egk.Generation) (any, error) {
	readings, failed := readingsOf(f, data)
	for _, reading := range readings {
		content, err := f.Decode(reading, generation)
		if err == nil {
			return content, nil
		}
		failed = cmp.Or(failed, err)
	}
	if failure.HasHint(failed) || errors.Is(failed, structures.ErrSeveralResponses) {
		return nil, failed
	}
	if other := otherKind(data, f); other != nil {
		return nil, other
	}
	if readings != nil && f.IsDocument() && !slices.ContainsFunc(readings, structures.ResemblesDocument) {
		failed = lang.Errorf("%w: it is not %s, nor anything else that egk knows", input.ErrInvalid, f.Name)
	}
	return nil, failure.WithHint(failed,
		"give the whole content of the card's file as binary, hex, a hex dump, a byte array or base64")

}

// readingsOf picks the file out of a Konnektor's answer, if data is one.
func readingsOf(f *egk.File, data []byte) ([][]byte, error) {
	text := input.Text(data)
	if !structures.IsResponse(text) {
		return input.Readings(data)
	}
	r, err := parseResponse(text)
	if err != nil {
		return nil, err
	}
	part := map[*egk.File][]byte{
		egk.FilePD: r.PD, egk.FileVD: r.VD, egk.FileGVD: r.GVD,
		egk.FileStatusVD: r.Status, egk.FileKVK: r.KVK, egk.Proof: r.Proof,
	}[f]
	if part == nil {
		return nil, failure.WithHint(lang.Wrap(egk.ErrNoFile,
			"this Konnektor's answer holds no %s", f.Name), "egk read --image prints the master data that it has")

	}
	return [][]byte{part}, nil
}

// unmistakable are the files whose layouts take nothing but their own bytes.
var unmistakable = []string{"pd", "vd", "gvd", "gdo", "statusvd", "kvk", "atr", "version2", "c.aut.r2048"}

// sampleSize is how much of an input is looked at to name its kind.
const sampleSize = 1 << 20

// otherKind names what an input is, unless it may be the wanted file. It returns
// nil if it cannot tell.
func otherKind(data []byte, wanted *egk.File) error {
	data = data[:min(len(data), sampleSize)]
	text := input.Text(data)
	starts := func(marks ...string) bool {
		return slices.ContainsFunc(marks, func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) })
	}
	switch {
	case isImage(text):
		return lang.Wrap(input.ErrOtherKind, "this is a card image: use egk read --image or egk show --image")
	case structures.IsResponse(text) && wanted == nil:
		return lang.Wrap(input.ErrOtherKind, "this is a Konnektor's answer: use egk read --image")
	case structures.IsResponse(text):
		return nil
	case konnektor.FaultIn(text) != nil:
		return lang.Wrap(input.ErrOtherKind,
			"this is a Konnektor's error message, which holds no card data: egk read --image explains it")
	case bytes.Contains(text, []byte("* connector.sds: ")):
		return lang.Wrap(input.ErrOtherKind,
			"this is egk's trace of a Konnektor, which holds no card commands: egk doctor tells more")
	case bytes.Contains(text, []byte(`"read_at"`)):
		return lang.Wrap(input.ErrOtherKind, "this is a record that egk has printed, and needs no decoding")
	case starts("%PDF", "\x89PNG", "\xFF\xD8\xFF", "GIF8", "PK\x03\x04", "{\\rtf"):
		return lang.Wrap(input.ErrOtherKind, "this is a picture, an office document or an archive: ask for the plain file")
	}
	if err := otherFile(data, wanted); err != nil {
		return err
	}
	if apdulog.IsLog(string(text)) {
		return lang.Wrap(input.ErrOtherKind,
			"this is a log of card commands: use egk explain, whose -o rebuilds the card's image")
	}
	return nil
}

func otherFile(data []byte, wanted *egk.File) error {
	readings, _ := input.Readings(data) // what has none is no file
	for _, reading := range readings {
		if _, err := egk.Proof.Decode(reading, egk.G2); err == nil {
			return lang.Wrap(input.ErrOtherKind, "this is a Prüfungsnachweis: use egk decode pn")
		}
		for _, name := range unmistakable {
			f := egk.Lookup(name)
			// Bytes that start with zeros pass for several files that are unused.
			if _, err := f.Decode(reading, egk.G2); err == nil && !bytes.HasPrefix(reading, []byte{0, 0}) {
				return lang.Wrap(input.ErrOtherKind, "this is %s: use egk decode %s", f.Name, name)
			}
		}
		if other, err := structures.ParseEmergency(reading); err == nil && other.Document != nil {
			return otherDocument(other.Document, wanted)
		}
	}
	return nil
}

func otherDocument(root *xmldoc.Node, wanted *egk.File) error {
	switch {
	case root.Name.Local == "NFD_Document":
		return lang.Wrap(input.ErrOtherKind, "this is %s: use egk decode %s", "EF.NFD", "nfd")
	case root.Name.Local == "DPE_Document":
		return lang.Wrap(input.ErrOtherKind, "this is %s: use egk decode %s", "EF.DPE", "dpe")
	case root.Name.Local == "PN" && wanted == egk.Proof: // its own, but damaged
		return nil
	default:
		return lang.Wrap(input.ErrOtherKind, "this is an XML document, but none of a card's")
	}
}
