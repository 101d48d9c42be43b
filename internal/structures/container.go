package structures

import "egk/internal/structures/xmldoc"

// SizedExtent is the Extent of a file that starts with a two-byte length.
func SizedExtent(start []byte) int {
	c := cursor{rest: start}
	return 2 + c.number(2)
}

// isBare reports whether data is a document without the file's header, as a
// Konnektor returns it or as people save it.
func isBare(data []byte) bool { return xmldoc.IsGzip(data) || xmldoc.IsXML(data) }

// parseSized returns the document behind a two-byte length, or nil if that is
// zero (gemLF_Impl_eGK Tabelle 7).
func parseSized(data []byte) (*xmldoc.Document, error) {
	if len(data) > 2 && !xmldoc.IsGzip(data[2:]) && isBare(data) {
		doc, _, err := parseBare(data)
		return doc, err
	}
	c := cursor{rest: data}
	packed := c.bytes(c.number(2))
	if len(packed) == 0 {
		return nil, c.err
	}
	doc, _, err := unpack(packed)
	return doc, err
}

func parseBare(data []byte) (doc *xmldoc.Document, rest []byte, err error) {
	if xmldoc.IsGzip(data) {
		return unpack(data)
	}
	doc, err = xmldoc.Parse(data)
	if err != nil {
		return nil, nil, damaged("%w", err)
	}
	return doc, nil, nil
}

func unpack(packed []byte) (doc *xmldoc.Document, rest []byte, err error) {
	doc, rest, err = xmldoc.Unpack(packed)
	if err != nil {
		return nil, nil, damaged("%w", err)
	}
	return doc, rest, nil
}
