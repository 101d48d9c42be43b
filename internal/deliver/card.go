package deliver

import (
	"egk/internal/format"
	"egk/internal/lang"
	"egk/internal/record"
)

// Card is a printed record.
type Card struct {
	// Number counts the cards of a run from 1.
	Number uint
	// Data is the record in the chosen format, as a file of its own would hold it.
	Data []byte
	// GDT is the record for a GDT receiver, which takes no other format.
	GDT       []byte
	Variables []string
}

// Printer prints a record in each format that its destinations want.
type Printer struct {
	Format  format.Format
	Options format.Options
	// WithGDT makes Print give GDT too, whatever the Format.
	WithGDT bool
}

// ShowsWarnings reports whether a person sees a record's warnings in the record itself.
func (p Printer) ShowsWarnings() bool { return p.Format.ForPeople && p.Options.Terminal }

// Print prints a record, and also returns the values that a format could not carry.
func (p Printer) Print(r *record.Record) (card Card, losses []lang.Text, err error) {
	out, err := p.Format.Print(r, p.Options)
	if err != nil {
		return Card{}, nil, err
	}
	if p.Format.ForReceiver {
		return Card{Data: out.Data, GDT: out.Data}, out.Losses, nil
	}
	var gdt format.Output
	if p.WithGDT {
		gdt, err = format.GDT.Print(r, p.Options)
	}
	return Card{Data: out.Data, GDT: gdt.Data}, append(out.Losses, gdt.Losses...), err
}
