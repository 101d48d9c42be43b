package source

import (
	"context"
	"time"

	"egk/internal/cardimage"
	"egk/internal/egk"
	"egk/internal/emulator"
	"egk/internal/record"
)

type image struct {
	image   *cardimage.Image
	origin  record.Source
	options Options
}

// Image serves an image through the same commands as a card.
func Image(img *cardimage.Image, origin record.Source, options Options) Source {
	return &image{img, origin, options}
}

func (s *image) connect(_ context.Context, request Request, _ time.Time) (*Connection, error) {
	img := s.image
	card := egk.NewCard(egk.Link{
		Transmitter: s.options.Tracer.Card(s.origin.Kind, img.ATR, emulator.New(img)),
		ATR:         img.ATR,
		Memory:      img.Memory != nil,
		Mobile:      img.Mobile,
		Quick:       request.Quick || img.Quick,
		Short:       request.Short,
	})
	return &Connection{Card: card, Origin: s.origin, release: func(bool) {}}, nil
}

func (s *image) Slots(ctx context.Context) ([]Slot, error) {
	slot := Slot{Name: s.origin.Kind, ATR: s.image.ATR}
	slot.describe(s.connect(ctx, Request{}, time.Time{}))
	return []Slot{slot}, nil
}

// Watch reads the image once, like a card that is left in its reader.
func (s *image) Watch(ctx context.Context, request Request, events chan<- Event) error {
	reading, err := Read(ctx, s, request)
	emit(ctx, events, cardEvent(s.origin.Kind, reading, err))
	return nil
}

func (*image) Close() {}
