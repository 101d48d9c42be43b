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

func (s *image) connect(_ context.Context, request Request) (*Connection, error) {
	img := s.image
	request.Quick, request.CAN, request.AskCAN = request.Quick || img.Quick, pace.CAN{}, nil
	c := s.newConnection(wire{
		Transmitter: emulator.New(img),
		origin:      s.origin,
		slot:        s.origin.Kind, // a file's name may be the patient's
		atr:         img.ATR,
		memory:      img.Memory != nil,
		stored:      img.Mobile,
		skipped:     img.Skipped,
		release:     func(bool) {},
	}, request)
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
		slot.describe(s.connect(ctx, Request{}))
	}
	return []Slot{slot}, nil
}

// Watch reads the image once, like a card that is left in its reader.
func (s *image) Watch(ctx context.Context, request Request, events chan<- Event) error {
	reading, err := Read(ctx, s, request)
	(&reporter{events: events}).emit(ctx, cardEvent(s.origin.Kind, reading, err))
	return nil
}

func (*image) Close() {}
