package structures

// Product is a product identifier (gemSpec_Karten_Fach_TIP, Card-G2-A_3480).
type Product struct {
	Maker   string  `json:"maker,omitempty"`
	Name    string  `json:"name,omitempty"`
	Version Version `json:"version,omitzero"`
	Raw     string  `json:"raw,omitempty"` // in place of the rest, if the size is odd
}

func parseProduct(value []byte) Product {
	if len(value) != 16 {
		return Product{Raw: upperHex(value)}
	}
	c := cursor{rest: value}
	return Product{Maker: c.alpha(5), Name: c.alpha(8), Version: binaryVersion(c.bytes(3))}
}
