package source

import (
	"context"
	"errors"
	"time"

	"egk/internal/apdu"
	"egk/internal/cardimage"
	"egk/internal/ctapi"
	"egk/internal/egk"
	"egk/internal/konnektor"
	"egk/internal/lang"
	"egk/internal/pace"
	"egk/internal/record"
	"egk/internal/structures"
	"egk/internal/trace"
)

// Source is where cards come from. No other package needs to know which one it has.
type Source interface {
	// About names the source, without touching it.
	About() About
	// Check tries each link on the way to a card, and touches no card.
	Check(context.Context) Findings
	// Slots lists the slots. It sends their cards commands only if it is to identify them.
	Slots(ctx context.Context, identify bool) ([]Slot, error)
	// Read reads the master data of one card.
	Read(context.Context, Request) (Reading, error)
	// Watch reads each card that is inserted, until ctx ends or the request's Finish. It returns early only
	// if it cannot start, or has no more to give. Until it returns, its events must
	// be taken: each card that has arrived gets its outcome.
	Watch(ctx context.Context, request Request, events chan<- Event) error
	Close()
}

// Direct is a source that passes commands to the card, so that any Job can run on it.
type Direct interface {
	Source
	commonOptions() Options
	// search finds a card that is there, or comes within the request's time.
	search(Request) finder
}

// ErrNoCommands reports a source that is not Direct, where one is needed.
var ErrNoCommands = lang.New("a Konnektor passes no card commands, and this command needs them")

// KindKonnektor is the Kind of the one source that is not Direct.
const KindKonnektor = "konnektor"

// About is a source in a report.
type About struct {
	// Kind is the same as the record's source.kind.
	Kind string    `json:"kind"`
	Name lang.Text `json:"name"`
}

// Options apply to every source.
type Options struct {
	// Timeout is how long any one call to a reader, a terminal or a Konnektor may take.
	Timeout time.Duration
	Tracer  *trace.Tracer
	Devices Devices
}

// Devices stand in for the machine's own, where they are set.
type Devices struct {
	Service    Service
	OpenDriver func(context.Context, ctapi.Config) (Driver, error)
	Konnektor  konnektor.Transport
	LockFile   string           // the path of the lock for mobile terminals
	WallClock  func() time.Time // the time of day, by which standby is noticed
}

// Request says what card is wanted, and how it is to be read.
type Request struct {
	// OnWait, if set, is called each time that a search has to wait for a card.
	OnWait func()
	// OnPassOver, if set, is told once of each card that a search does not take while it waits.
	OnPassOver func(slot string, why error)
	// OnNotice, if set, is told each note or warning that the source has to give on its way.
	OnNotice func(lang.Notice)
	Wait     time.Duration
	AnyCard  bool // settle for another card if there is no insurance card
	// BlamedCard makes a search that would fail with "not an insurance card" return that card, to be examined.
	BlamedCard bool
	Once       bool // never start over: the job must not be repeated
	Quick      bool // skip the root's files
	Expiry     bool // read the card's certificate too
	ShortReads bool // never use extended length
	// CAN opens a contactless card. Without it, AskCAN is called for one, if it is set.
	CAN     pace.CAN
	AskCAN  func(context.Context) (pace.CAN, error)
	Lenient bool // read on past an open transaction or an unknown version
	// Unattended makes Watch wait for a reader from the start, and pass over the card
	// that is in it when it is first seen.
	Unattended bool
	// Finish ends a Watch in good order when it is closed: the cards that have been found are
	// still read, but one that cannot be had is no longer waited for.
	Finish <-chan struct{}
}

// Notify passes a note or warning to OnNotice.
func (r Request) Notify(notice lang.Notice) {
	if r.OnNotice != nil {
		r.OnNotice(notice)
	}
}

// IsFinishing reports whether Finish has been closed.
func (r Request) IsFinishing() bool {
	select {
	case <-r.Finish:
		return true
	default:
		return false
	}
}

// untilFinish returns a context for the waits between two polls, which Finish ends too.
func (r Request) untilFinish(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(ctx)
	go func() {
		select {
		case <-r.Finish:
			cancel()
		case <-ctx.Done():
		}
	}()
	return ctx, cancel
}

// contactless reports whether a contactless card can be opened.
func (r Request) contactless() bool { return r.CAN != pace.CAN{} || r.AskCAN != nil }

// Slot describes the opening of a reader that takes one card.
type Slot struct {
	Index int    `json:"index"`
	Name  string `json:"name"`
	// Desk identifies a Konnektor's terminal. It is the zero one for any other slot.
	Desk  konnektor.Desk `json:"-"`
	Title lang.Text      `json:"-"` // the name for people, where egk has made it up
	Card  egk.Kind       `json:"card,omitempty"`
	ATR   cardimage.Hex  `json:"atr,omitempty"`
	// Problem says why a card that is there cannot be told.
	Problem lang.Text `json:"problem,omitzero"`
	Mobile  bool      `json:"mobile,omitempty"`
	Offline bool      `json:"offline,omitempty"` // a Konnektor's terminal that is not connected
	Virtual bool      `json:"virtual,omitempty"` // a card that Windows makes up
}

// Content says in words what is in the slot.
func (s Slot) Content() lang.Text {
	card := s.Problem.Or(lang.Textf("%s", s.Card))
	if !s.Problem.IsZero() && s.Card != "" && s.Card != egk.Unknown { // a Konnektor's terminal has several slots
		card = lang.Textf("%s, and %s", s.Card, s.Problem)
	}
	switch {
	case s.Virtual:
		return lang.Textf("virtual card, passed over")
	case s.Offline:
		return lang.Textf("not connected")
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
	Extras    record.Extras
	// ICCSN is the number that is printed on the card. It is set with an error too, if it has been seen.
	ICCSN string
	// Holder is the name that a Konnektor lists for the card. It is set with an error too.
	Holder string
}

// Decode returns the record of a reading that was made with this request.
func (r Reading) Decode(request Request, now time.Time) (*record.Record, error) {
	return record.Decode(r.Image, record.Options{
		Source: r.Origin, Now: now, Lenient: request.Lenient, Expiry: request.Expiry,
		Unchecked: r.Unchecked, Extras: r.Extras,
	})
}

func (s *Session) read(ctx context.Context) (Reading, error) {
	result, err := Run(ctx, s, func(c *Connection) (*cardimage.Image, error) {
		img, err := c.Read(s.request.Lenient)
		if err == nil && s.request.Expiry && c.Card != nil {
			err = c.Card.ReadCertificate()
		}
		return img, err
	})
	return Reading{Image: result.Value, Origin: result.Origin, Unchecked: result.Unchecked, ICCSN: s.iccsn()}, err
}

// readForWatch is read for a watcher, which calls it again while another program holds the card. Only the
// first call waits for long, so that the end of the run need not.
func (s *Session) readForWatch(ctx context.Context) (Reading, error) {
	reading, err := s.read(ctx)
	s.busyTimeout = min(s.busyTimeout, briefBusyTimeout)
	return reading, err
}

// iccsn returns the card's serial number, or "" if no try has got as far as that.
func (s *Session) iccsn() string {
	for _, img := range s.seen {
		if gdo, err := egk.Parse(img, egk.FileGDO, structures.ParseGDO); err == nil && gdo.ICCSN != "" {
			return gdo.ICCSN
		}
	}
	return ""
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
		s.Card = ""
		s.Problem = lang.ErrorText(err)
	}
}
