// Package source finds the card to read, in a PC/SC reader, a CT-API terminal or
// an image, and starts over when the read was disturbed.
package source

import (
	"context"
	"errors"
	"time"

	"egk/internal/apdu"
	"egk/internal/cardimage"
	"egk/internal/egk"
	"egk/internal/lang"
	"egk/internal/pace"
	"egk/internal/record"
	"egk/internal/trace"
)

// Source is a place where cards come from.
type Source interface {
	// Slots lists the slots. It sends their cards commands only if it is to identify them.
	Slots(ctx context.Context, identify bool) ([]Slot, error)
	// Watch reads each card that is inserted, until ctx ends. It returns early
	// only if it cannot start, or has no more to give.
	Watch(ctx context.Context, request Request, events chan<- Event) error
	Close()

	settings() Options
	// connect takes hold of a card that is there, or comes within the request's time.
	connect(ctx context.Context, request Request) (*Connection, error)
}

// The kinds of source, as the record names them.
const (
	KindPCSC  = "pcsc"
	KindCTAPI = "ctapi"
	KindImage = "image"
	KindDemo  = "demo"
)

// Options apply to every source.
type Options struct {
	Timeout time.Duration // for one card command
	Tracer  *trace.Tracer
}

func (o Options) settings() Options { return o }

// Request says what card is wanted, and how it is to be read.
type Request struct {
	Wait    time.Duration
	AnyCard bool         // settle for another card if there is no insurance card
	Once    bool         // never start over: the job must not be repeated
	Quick   bool         // skip the root's files
	Size    egk.ReadSize // of the first try
	// CAN opens a contactless card. Without it, AskCAN is called for one, if it is set.
	CAN     pace.CAN
	AskCAN  func(context.Context) (pace.CAN, error)
	Lenient bool // read on past an open transaction or an unknown version

	lastTry  bool
	deadline time.Time // of Wait
}

// contactless reports whether a contactless card can be opened.
func (r Request) contactless() bool { return r.CAN != pace.CAN{} || r.AskCAN != nil }

// waiting reports whether there is time left for a card to come.
func (r Request) waiting() bool { return time.Now().Before(r.deadline) }

// Slot is a place for a card.
type Slot struct {
	Index int           `json:"index"`
	Name  string        `json:"name"`
	Card  egk.Kind      `json:"card,omitempty"`
	ATR   cardimage.Hex `json:"atr,omitempty"`
	// Problem says why a card that is there cannot be told.
	Problem lang.Text `json:"problem,omitzero"`
	Mobile  bool      `json:"mobile,omitempty"`
	Virtual bool      `json:"virtual,omitempty"` // a card that Windows makes up
}

// Content says in words what is in the slot.
func (s Slot) Content() lang.Text {
	card := s.Problem.Or(lang.Textf("%s", s.Card))
	switch {
	case s.Virtual:
		return lang.Textf("virtual card, passed over")
	case s.Mobile:
		return lang.Textf("mobile terminal, %s", card.Or(lang.Textf("no record")))
	case s.ATR != nil:
		return card.Or(lang.Textf("a card"))
	default:
		return card.Or(lang.Textf("no card"))
	}
}

// Reading is the raw result of a read.
type Reading struct {
	Image  *cardimage.Image
	Origin record.Source
	// Unchecked names the other slots that could not be asked for a second patient.
	Unchecked []string
}

// Read reads the master data of one card.
func Read(ctx context.Context, s Source, request Request) (r Reading, err error) {
	r.Unchecked, err = Use(ctx, s, request, r.take(request))
	return r, err
}

func (r *Reading) take(request Request) func(*Connection) error {
	return func(c *Connection) (err error) {
		r.Origin = c.Origin
		r.Image, err = c.Read(request.Lenient)
		return err
	}
}

// describe fills in what card is in the slot.
func (s *Slot) describe(c *Connection, err error) {
	if err == nil {
		var id egk.Identity
		id, err = c.Identify(egk.Gentle)
		s.Card = id.Kind
		c.close(err)
	}
	if err != nil && !errors.Is(err, apdu.ErrNoCard) {
		s.Card, s.Problem = "", lang.Textf("%v", err)
	}
}
