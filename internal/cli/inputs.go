package cli

// What users hand to decode, explain and --image, and what to say if it is for another.

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"

	"egk/internal/cardimage"
	"egk/internal/egk"
	"egk/internal/structures"
	"egk/internal/structures/xmldoc"
	"egk/internal/sys/input"
	"egk/internal/trace/apdulog"
)

// errOtherKind reports an input that is sound, but not what the command takes.
var errOtherKind = errors.New("this is")

func parseImage(data []byte) (*cardimage.Image, error) {
	text := input.Text(data)
	img, err := cardimage.Parse(text, egk.IsPath)
	switch {
	case err == nil, isImage(text):
		return img, err
	case structures.IsResponse(text):
		response, err := parseResponse(text)
		return egk.ImageOf(response), err
	default:
		return nil, cmp.Or(otherKind(data, nil), err)
	}
}

func isImage(text []byte) bool { return bytes.Contains(text, []byte(`"egk-image"`)) }

func parseResponse(text []byte) (structures.Response, error) {
	response, err := structures.ParseResponse(text)
	if errors.Is(err, structures.ErrDamaged) {
		err = hinted{fmt.Errorf("the Konnektor's answer is %w", err), "save the whole answer again"}
	}
	return response, err
}

// decodeInput takes the first reading of the data that fits the file's layout.
func decodeInput(f *egk.File, data []byte, generation egk.Generation) (any, error) {
	readings, failure := readingsOf(f, data)
	for _, reading := range readings {
		content, err := f.Decode(reading, generation)
		if err == nil {
			return content, nil
		}
		failure = cmp.Or(failure, err)
	}
	_, advised := errors.AsType[hinted](failure)
	if advised || errors.Is(failure, structures.ErrSeveralResponses) {
		return nil, failure
	}
	if other := otherKind(data, f); other != nil {
		return nil, other
	}
	if readings != nil && f.IsDocument() && !slices.ContainsFunc(readings, structures.ResemblesDocument) {
		failure = fmt.Errorf("%w: it is not %s, nor anything else that egk knows", input.ErrInvalid, f.Name)
	}
	return nil, hinted{failure, fmt.Sprintf("give the whole content of %s as binary, hex, a hex dump, a byte array or base64", f.Name)}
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
	part := map[*egk.File][]byte{egk.FilePD: r.PD, egk.FileVD: r.VD, egk.FileGVD: r.GVD, egk.FileStatusVD: r.Status, egk.Proof: r.Proof}[f]
	if part == nil {
		return nil, hinted{fmt.Errorf("%w: this Konnektor's answer holds no %s", egk.ErrNoFile, f.Name), "egk read --image prints the master data that it has"}
	}
	return [][]byte{part}, nil
}

// telltale are the files whose layouts take nothing but their own bytes.
var telltale = []string{"pd", "vd", "gvd", "gdo", "statusvd", "kvk", "atr", "version2", "c.aut.r2048"}

// telltaleSize is how much of an input is looked at to name its kind.
const telltaleSize = 1 << 20

// otherKind names what an input is, unless it may be the wanted file. It returns
// nil if it cannot tell.
func otherKind(data []byte, wanted *egk.File) error {
	data = data[:min(len(data), telltaleSize)]
	text := input.Text(data)
	starts := func(marks ...string) bool {
		return slices.ContainsFunc(marks, func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) })
	}
	switch {
	case isImage(text):
		return fmt.Errorf("%w a card image: use egk read --image or egk show --image", errOtherKind)
	case structures.IsResponse(text) && wanted == nil:
		return fmt.Errorf("%w a Konnektor's answer: use egk read --image", errOtherKind)
	case structures.IsResponse(text):
		return nil
	case bytes.Contains(text, []byte("Fault>")) && bytes.Contains(text, []byte("Envelope")):
		return fmt.Errorf("%w a Konnektor's error message, which holds no card data", errOtherKind)
	case bytes.Contains(text, []byte(`"read_at"`)):
		return fmt.Errorf("%w a record that egk has printed, and needs no decoding", errOtherKind)
	case starts("%PDF", "\x89PNG", "\xFF\xD8\xFF", "GIF8", "PK\x03\x04", "{\\rtf"):
		return fmt.Errorf("%w a picture, an office document or an archive: ask for the plain file", errOtherKind)
	}
	if err := otherFile(data, wanted); err != nil {
		return err
	}
	if apdulog.IsLog(string(text)) {
		return fmt.Errorf("%w a log of card commands: use egk explain, whose -o rebuilds the card's image", errOtherKind)
	}
	return nil
}

func otherFile(data []byte, wanted *egk.File) error {
	readings, _ := input.Readings(data) // what has none is no file
	for _, reading := range readings {
		if _, err := egk.Proof.Decode(reading, egk.G2); err == nil {
			return fmt.Errorf("%w a Prüfungsnachweis: use egk decode pn", errOtherKind)
		}
		for _, name := range telltale {
			f := egk.Lookup(name)
			// Bytes that start with zeros pass for several files that are unused.
			if _, err := f.Decode(reading, egk.G2); err == nil && !bytes.HasPrefix(reading, []byte{0, 0}) {
				return fmt.Errorf("%w %s: use egk decode %s", errOtherKind, f.Name, name)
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
		return fmt.Errorf("%w %s: use egk decode %s", errOtherKind, "EF.NFD", "nfd")
	case root.Name.Local == "DPE_Document":
		return fmt.Errorf("%w %s: use egk decode %s", errOtherKind, "EF.DPE", "dpe")
	case root.Name.Local == "PN" && wanted == egk.Proof: // its own, but damaged
		return nil
	default:
		return fmt.Errorf("%w an XML document, but none of a card's", errOtherKind)
	}
}
