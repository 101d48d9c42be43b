package source

import (
	"context"

	"egk/internal/cardimage"
	"egk/internal/egk"
	"egk/internal/emulator"
	"egk/internal/pace"
	"egk/internal/record"
)

type image struct {
	image  *cardimage.Image
	origin record.Source
	Options
}

// Image serves an image through the same commands as a card.
func Image(img *cardimage.Image, origin record.Source, options Options) Source {
	return &image{img, origin, options}
}

func (s *image) search(Request) place { return s }

// lend does not ask: an image needs neither a CAN nor a PIN.
func (*image) lend(context.Context, func() error) error { return nil }

func (s *image) connect(_ context.Context, a access) (*Connection, error) {
	img := s.image
	a.quick, a.can = a.quick || img.Quick, pace.CAN{}
	c := s.newConnection(wire{
		link:    egk.Link{Transmitter: emulator.New(img), ATR: img.ATR, Memory: img.Memory != nil, Skipped: img.Skipped},
		origin:  s.origin,
		name:    s.origin.Kind, // a file's name may be the patient's
		slot:    s,
		stored:  img.Mobile,
		release: func(bool) {},
	}, a)
	if stored, ok := c.Medium.(*egk.Stored); ok {
		c.Medium = savedRecord{stored}
	}
	return c, nil
}

// savedRecord is the image of a stored record. What it lacks will never arrive,
// so that is left to the checks.
type savedRecord struct{ *egk.Stored }

func (r savedRecord) Read(bool) (*cardimage.Image, error) { return r.Dump() }

func (s *image) Slots(ctx context.Context, identify bool) ([]Slot, error) {
	slot := Slot{Name: s.origin.Kind, ATR: s.image.ATR}
	if identify {
		slot.describe(s.connect(ctx, access{}))
	}
	return []Slot{slot}, nil
}

// Watch reads the image once, like a card that is left in its reader.
func (s *image) Watch(ctx context.Context, request Request, events chan<- Event) error {
	reading, err := Read(ctx, s, request)
	(&reporter{events: events}).conclude(cardEvent(s.origin.Kind, reading, err))
	return nil
}

func (*image) Close() {}
