package format

import (
	"encoding/xml"
	"slices"
	"strings"

	"egk/internal/lang"
	"egk/internal/record"
	"egk/internal/structures"
	"egk/internal/structures/xmldoc"
)

// Parts are the values of Options.Part.
var Parts = []string{"pd", "vd", "gvd"}

func printXML(r *record.Record, o Options, out *Output) error {
	parts := []structures.VSD{r.Original.PD, r.Original.VD, r.Original.GVD}
	if i := slices.Index(Parts, o.Part); i >= 0 {
		out.Data = Document(parts[i].XML(), o.Terminal)
		if out.Data != nil {
			return nil
		}
		if r.Warnings.Has(record.GVDUnreadable) {
			return lang.Wrap(structures.ErrDamaged, "the card's GVD is damaged")
		}
		return lang.Errorf("%w: %s", ErrNoSuchPart, strings.ToUpper(o.Part))
	}

	all := struct {
		XMLName   xml.Name `xml:"VSD"`
		Documents []*xmldoc.Node
		KVK       *structures.KVK
	}{KVK: r.Original.KVK}
	for _, part := range parts {
		if part.Document != nil {
			all.Documents = append(all.Documents, part.Document.Root)
		}
	}
	body, err := xml.MarshalIndent(all, "", "  ")
	out.Data = slices.Concat([]byte(xml.Header), escapeControls(body, "&#x%X;"), []byte("\n"))
	return err
}

// Document returns a card's document as it is. A terminal could not show those
// bytes, or might obey them, so it gets them as plain UTF-8.
func Document(raw []byte, terminal bool) []byte {
	if !terminal {
		return raw
	}
	text, err := xmldoc.UTF8(raw)
	if err != nil {
		return raw
	}
	var out []byte
	for line := range strings.Lines(string(text)) {
		out = append(append(out, strings.TrimRight(Plain(line), " ")...), '\n')
	}
	return out
}

func isXML(text string) bool { return strings.HasPrefix(text, "<?xml") }
