package structures

import "fmt"

// Prescriptions is the pointer area of EF.eVerordnungsContainer (gemeGK_Fach
// Tabelle 8). What it points at is encrypted.
type Prescriptions struct {
	Size     int       `json:"size"`
	Pointers []Pointer `json:"pointers"`
	Problems []string  `json:"problems,omitempty"`
}

// Pointer locates the prescription of the Ticket with the same record number.
type Pointer struct {
	Record       int   `json:"record"`
	Prescription Range `json:"prescription"`
	Certificate  Range `json:"certificate"`
}

// Range is a pair of offsets. The end is taken as inclusive, as in EF.VD.
type Range struct {
	Start int `json:"start"`
	End   int `json:"end"`
}

const pointerAreaSize = 64

// ParsePrescriptions decodes the pointer area and checks its bounds and overlaps.
func ParsePrescriptions(data []byte) (Prescriptions, error) {
	c := cursor{rest: data}
	area := c.bytes(pointerAreaSize)
	if c.err != nil {
		return Prescriptions{}, c.err
	}
	pointers, err := records(area, 8, func(c *cursor, number int) Pointer {
		return Pointer{number, Range{c.number(2), c.number(2)}, Range{c.number(2), c.number(2)}}
	})
	p := Prescriptions{Size: len(data), Pointers: pointers.Records}
	p.check()
	return p, err
}

func (p *Prescriptions) check() {
	type block struct {
		Range
		name        string
		certificate bool
	}
	var sound []block
	for _, pointer := range p.Pointers {
		for _, b := range []block{
			{pointer.Prescription, fmt.Sprintf("prescription %d", pointer.Record), false},
			{pointer.Certificate, fmt.Sprintf("certificate %d", pointer.Record), true},
		} {
			if b.Range == (Range{}) {
				continue
			}
			if b.Start < pointerAreaSize || b.End < b.Start || b.End >= p.Size {
				p.Problems = append(p.Problems, b.name+" is out of bounds")
				continue
			}
			for _, other := range sound {
				// One doctor's prescriptions share a certificate (gemeGK_Fach 4.1).
				shared := b.certificate && other.certificate && b.Range == other.Range
				if !shared && b.Start <= other.End && other.Start <= b.End {
					p.Problems = append(p.Problems, b.name+" overlaps "+other.name)
				}
			}
			sound = append(sound, b)
		}
	}
}
