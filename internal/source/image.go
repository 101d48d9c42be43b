package source

import (
	"cmp"
	"context"

	"egk/internal/cardimage"
	"egk/internal/egk"
	"egk/internal/emulator"
	"egk/internal/emulator/demo"
	"egk/internal/lang"
	"egk/internal/pace"
	"egk/internal/record"
)

type imageSource struct {
	image  *cardimage.Image
	extras record.Extras
	origin record.Source
	// title names it for people. A file's name may be the patient's, and is left out.
	title   lang.Text
	options Options
}

// Image serves the image in a file through the same commands as a card.
func Image(img *cardimage.Image, extras record.Extras, path string, options Options) Direct {
	return &imageSource{img, extras, record.Source{Kind: "image", Name: path}, lang.Textf("image"), options}
}

// Demo is Image for the built-in card.
func Demo(options Options) Direct {
	title := lang.Textf("built-in card")
	origin := record.Source{Kind: "demo", Name: title.String()}
	return &imageSource{image: demo.Image(), origin: origin, title: title, options: options}
}

func (s *imageSource) About() About { return About{s.origin.Kind, s.title} }

func (*imageSource) Check(context.Context) Findings {
	found := localLinks()
	found.Skip("the card is an image", linkLibrary, linkService, linkReader)
	return found
}

func (s *imageSource) Read(ctx context.Context, request Request) (Reading, error) {
	reading, err := NewSession(s, request).read(ctx)
	reading.Extras = s.extras
	reading.ICCSN = cmp.Or(reading.ICCSN, s.extras.ICCSN)
	return reading, err
}

func (s *imageSource) commonOptions() Options { return s.options }

func (s *imageSource) search(Request) finder { return s }

// lend does nothing, as an image needs neither a CAN nor a PIN.
func (*imageSource) lend(context.Context, func() error) error { return nil }

func (s *imageSource) connect(_ context.Context, a access) (*Connection, error) {
	img := s.image
	a.quick = a.quick || img.Quick
	a.can = pace.CAN{}
	c := s.options.newConnection(transport{
		link:    egk.Link{Transmitter: emulator.New(img), ATR: img.ATR, Memory: img.Memory != nil, Skipped: img.Skipped},
		origin:  s.origin,
		name:    s.origin.Kind,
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

func (s *imageSource) Slots(ctx context.Context, identify bool) ([]Slot, error) {
	slot := Slot{Name: s.origin.Kind, Title: s.title, ATR: s.image.ATR}
	if identify {
		slot.describe(s.connect(ctx, access{}))
	}
	return []Slot{slot}, nil
}

// Watch reads the image once, like a card that is left in its reader.
func (s *imageSource) Watch(ctx context.Context, request Request, events chan<- Event) error {
	reading, err := s.Read(ctx, request)
	NewReporter(request, events).SendResult(cardEvent(s.origin.Kind, reading, err))
	return nil
}

func (*imageSource) Close() {}
