package cli

import (
	"egk/internal/deliver"
	"egk/internal/lang"
	"egk/internal/record"
	"egk/internal/source"
)

// printer turns readings into records in the chosen format.
type printer struct {
	*outputFlags
	deliver.Printer
}

// render decodes and formats a reading. It passes the warnings to warn, unless the record shows them.
func (p *printer) render(reading source.Reading, warn func(...lang.Text)) (*record.Record, deliver.Card, error) {
	r, err := record.Decode(reading.Image, record.Options{
		Source: reading.Origin, Now: p.Now(), Lenient: p.force, Expiry: p.expiry,
		Unchecked: reading.Unchecked, Extras: reading.Extras,
	})
	if err != nil {
		return nil, deliver.Card{}, err
	}
	card, losses, err := p.Print(r, p.gdtFile != "")
	if err != nil {
		return nil, deliver.Card{}, err
	}
	p.traceWarnings(r.Warnings.Messages())
	showsWarningsItself := p.Format.ForPeople && p.Options.Terminal
	if !showsWarningsItself {
		warn(r.Warnings.Messages()...)
	}
	warn(losses...)
	return r, card, nil
}
