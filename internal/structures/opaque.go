package structures

// Opaque is a file whose layout egk has no use for.
type Opaque struct {
	Hex string `json:"hex"`
}

// ParseOpaque gives the bytes as hex.
func ParseOpaque(data []byte) (Opaque, error) { return Opaque{upperHex(data)}, nil }
