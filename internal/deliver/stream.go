package deliver

import (
	"bytes"
	"context"
	"io"

	"egk/internal/format"
)

// Stream writes one record after the other, as to stdout.
type Stream struct {
	Out    io.Writer
	Format format.Format
	// begun is set once a record has been written, so that the next gets no header.
	begun bool
}

// Deliver writes a record. A CSV gets its header only once.
func (s *Stream) Deliver(_ context.Context, card Card) (string, error) {
	data := card.Data
	if s.begun {
		data = following(s.Format, data)
	}
	_, err := s.Out.Write(data)
	s.begun = s.begun || err == nil
	return "", OutputError(err)
}

// following returns a record as it stands behind another.
func following(f format.Format, data []byte) []byte {
	if f.Header {
		_, data, _ = bytes.Cut(data, []byte("\n"))
	}
	return append([]byte(f.Between), data...)
}
