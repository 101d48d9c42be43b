package cli

import (
	"egk/internal/format"
	"egk/internal/record"
	"egk/internal/source"
)

// printer turns readings into records in the chosen format.
type printer struct {
	*console
	format          format.Format
	options         format.Options
	lenient, expiry bool
}

// render decodes and formats a reading, and tells of its warnings.
func (p *printer) render(reading source.Reading) (*record.Record, []byte, error) {
	r, err := record.Decode(reading.Image, record.Options{Source: reading.Origin, Now: p.Now(), Lenient: p.lenient, Unchecked: reading.Unchecked, Expiry: p.expiry, Extras: reading.Extras})
	if err != nil {
		return nil, nil, err
	}
	out, err := p.format.Print(r, p.options)
	if err != nil {
		return nil, nil, err
	}
	if onScreen := p.format.Name == "text" && p.options.Terminal; !onScreen {
		p.warn(r.Warnings.Messages()...)
	}
	p.warn(out.Losses...)
	return r, out.Data, nil
}
