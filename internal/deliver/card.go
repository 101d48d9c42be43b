package deliver

import (
	"egk/internal/format"
	"egk/internal/lang"
	"egk/internal/record"
)

// Card is a printed record.
type Card struct {
	Number    uint   // in its run, from 1
	Slot      string // that it was read in
	Data      []byte // in the chosen format, as a file of its own would hold it
	GDT       []byte // for a receiver, which takes nothing else
	Variables []string
}

// Printer prints a record in each format that its destinations want.
type Printer struct {
	Format  format.Format
	Options format.Options
}

// Print also returns the values that a format could not carry.
func (p Printer) Print(r *record.Record, forReceiver bool) (card Card, losses []lang.Text, err error) {
	out, err := p.Format.Print(r, p.Options)
	if err != nil {
		return Card{}, nil, err
	}
	if p.Format.ForReceiver {
		return Card{Data: out.Data, GDT: out.Data}, out.Losses, nil
	}
	var gdt format.Output
	if forReceiver {
		gdt, err = format.GDT.Print(r, p.Options)
	}
	return Card{Data: out.Data, GDT: gdt.Data}, append(out.Losses, gdt.Losses...), err
}
