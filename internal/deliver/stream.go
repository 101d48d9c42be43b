package deliver

import (
	"bytes"
	"context"

	"egk/internal/format"
)

// Stream writes one record after the other, as to stdout.
type Stream struct {
	// Write must return when its context ends, and fail with ErrOutput.
	Write  func(context.Context, []byte) error
	Format format.Format
	begun  bool
}

// Deliver writes a CSV's header only once.
func (s *Stream) Deliver(ctx context.Context, card Card) (string, error) {
	data := card.Data
	if s.begun {
		data = following(s.Format, data)
	}
	s.begun = true
	return "", s.Write(ctx, data)
}

// following returns a record as it stands behind another.
func following(f format.Format, data []byte) []byte {
	switch f.Name {
	case "csv":
		_, row, _ := bytes.Cut(data, []byte("\n"))
		return row
	case "text":
		return append([]byte("\n"), data...)
	default:
		return data
	}
}
