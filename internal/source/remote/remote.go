// Package remote is the source that takes cards from the terminals of a Konnektor, the practice's gateway
// to the health network. A Konnektor passes no card commands: it lists its cards, and reads one on request.
//
// It may use source for what all sources share, and konnektor for the requests. A map of its files:
//
//	remote.go                  the lists of terminals and cards
//	choice.go, device.go       which terminal is this desk's, and how it is known again
//	read.go, reserved.go       reading one card, and waiting for one that other software has
//	smcb.go                    the practice's own card, which a read needs
//	check.go, expiry.go        what doctor checks
//	watch.go, settings.go      the requests of a Watch, and how it follows its settings
//	state.go                   its decisions: a state machine without requests or a clock
//	terminal.go, slot.go       the parts of that about one terminal and one slot; with doubt.go
package remote

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"egk/internal/apdu"
	"egk/internal/egk"
	"egk/internal/konnektor"
	"egk/internal/lang"
	"egk/internal/source"
	"egk/internal/trace"
)

// Why a Konnektor has no terminal for this desk. Each is only ever wrapped in a sentence.
var (
	ErrNoTerminals = errors.New("no terminals")
	ErrDeskGone    = lang.Subtype(source.ErrNoSuchReader)
)

// Config says which Konnektor, and which of its terminals and SMC-Bs.
type Config struct {
	// Settings loads them. That waits for their first use, so that a fault in them is a finding too.
	// Watch loads them again for each poll.
	Settings func() (konnektor.Settings, error)
	// Reader overrides the terminal that the settings name.
	Reader, SMCB string
	ReadTimeout  time.Duration
	Now          func() time.Time
	// File is the settings' file, as advice types it in a command.
	File lang.Path
	// Flags choose this source again, as advice types them in a command.
	Flags lang.Text
}

// konnektorSource takes cards from the terminals of a Konnektor.
type konnektorSource struct {
	config  Config
	options source.Options
	// client is nil until the settings are first needed.
	client *konnektor.Client
	choice *choice
}

// New returns the source. It asks the Konnektor for a card's data, and makes an image of the answer.
func New(config Config, options source.Options) source.Source {
	return &konnektorSource{config: config, options: options, choice: &choice{selector: config.Reader}}
}

func (s *konnektorSource) open() error {
	if s.client != nil {
		return nil
	}
	settings, err := s.config.Settings()
	if err != nil {
		return err
	}
	return s.use(settings)
}

func (s *konnektorSource) use(settings konnektor.Settings) error {
	options := konnektor.Options{
		Timeout: s.options.Timeout, ReadTimeout: s.config.ReadTimeout, Transport: s.options.Devices.Konnektor,
	}
	if s.options.Tracer != nil {
		options.Trace = s.traceExchange
	}
	client, err := konnektor.New(settings, options)
	if err != nil {
		return err
	}
	s.client = client
	s.choice.save(settings.Desk)
	return nil
}

func (s *konnektorSource) Close() {
	if s.client != nil {
		s.client.Close()
	}
}

func (s *konnektorSource) About() source.About {
	if s.open() != nil {
		return source.About{Kind: source.KindKonnektor, Name: lang.Textf("Konnektor")}
	}
	return source.About{Kind: source.KindKonnektor, Name: lang.Textf("Konnektor at %s", s.client.Address)}
}

func terminalName(t konnektor.Terminal) string { return t.Name }

// OnlyFrom returns the note that a terminal has become this desk's.
func OnlyFrom(desk konnektor.Desk) lang.Notice {
	return lang.Notef("egk takes cards only from the terminal %q", desk.Name)
}

// terminals returns all of them, and those whose cards count.
func (s *konnektorSource) terminals(ctx context.Context) (all, chosen []konnektor.Terminal, err error) {
	all, err = s.listTerminals(ctx)
	if err != nil {
		return nil, nil, err
	}
	chosen, err = s.choice.among(all)
	return all, chosen, err
}

// listTerminals returns the workplace's terminals. They are sorted, so that an index means the same one in
// each run.
func (s *konnektorSource) listTerminals(ctx context.Context) ([]konnektor.Terminal, error) {
	all, err := s.client.Terminals(ctx)
	if err != nil {
		return nil, err
	}
	if len(all) == 0 {
		return nil, lang.Wrap(ErrNoTerminals, "the Konnektor has no card terminal for this workplace")
	}
	slices.SortFunc(all, func(a, b konnektor.Terminal) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.ID, b.ID))
	})
	s.traceTerminals(all)
	return all, nil
}

func filter[Item any](list []Item, keep func(Item) bool) []Item {
	return slices.DeleteFunc(slices.Clone(list), func(item Item) bool { return !keep(item) })
}

func isPatients(c konnektor.Card) bool { return c.Type == konnektor.EGK || c.Type == konnektor.KVK }

func cardsIn(terminals []konnektor.Terminal, cards []konnektor.Card) []konnektor.Card {
	return filter(cards, func(c konnektor.Card) bool {
		return slices.ContainsFunc(terminals, func(t konnektor.Terminal) bool { return t.ID == c.Terminal })
	})
}

// Slots lists the terminals. It does not keep to this desk's, as it is the way to find another.
func (s *konnektorSource) Slots(ctx context.Context, _ bool) ([]source.Slot, error) {
	if err := s.open(); err != nil {
		return nil, err
	}
	all, err := s.listTerminals(ctx)
	if err != nil {
		return nil, err
	}
	chosen, err := namedBy(s.config.Reader, all)
	if err != nil {
		return nil, err
	}
	cards, err := s.listCards(ctx)
	return slotsOf(all, chosen, cards), err
}

// listedKinds are a Konnektor's types of card, the one that matters most first.
var listedKinds = []struct {
	cardType string
	kind     egk.Kind
}{
	{konnektor.EGK, egk.EGK}, {konnektor.KVK, egk.KVK}, {konnektor.SMCB, egk.SMCB}, {konnektor.HSMB, egk.SMCB},
	{konnektor.HBA, egk.HBA}, {konnektor.Unknown, egk.Unknown},
}

// slotsOf shows each terminal as one slot, with the card in it that matters most. A dead one is always told.
func slotsOf(all, chosen []konnektor.Terminal, cards []konnektor.Card) (slots []source.Slot) {
	for _, t := range chosen {
		slot := source.Slot{Index: slices.Index(all, t), Name: t.Name, Desk: t.Desk(), Offline: !t.Connected}
		holds := func(cardType string) bool {
			return slices.ContainsFunc(cards, func(c konnektor.Card) bool { return c.Terminal == t.ID && c.Type == cardType })
		}
		for _, listed := range listedKinds {
			if holds(listed.cardType) {
				slot.Card = listed.kind
				break
			}
		}
		if holds(konnektor.Unknown) {
			slot.Problem = lang.Textf("a card that the Konnektor does not recognise")
		}
		slots = append(slots, slot)
	}
	return slots
}

// listCards returns the Konnektor's list. The trace gets only each card's type and slot.
func (s *konnektorSource) listCards(ctx context.Context) ([]konnektor.Card, error) {
	cards, err := s.client.Cards(ctx)
	if err == nil && s.options.Tracer != nil {
		s.options.Tracer.RemarkOnChange("", trace.Contents, "", source.Listed(cards, func(c konnektor.Card) string {
			return fmt.Sprintf("%s in slot %s of %s", c.Type, c.Slot, c.Terminal)
		}))
	}
	return cards, err
}

func (s *konnektorSource) traceTerminals(all []konnektor.Terminal) {
	if s.options.Tracer == nil {
		return
	}
	s.options.Tracer.RemarkOnChange("", trace.Readers, "", source.Listed(all, func(t konnektor.Terminal) string {
		if !t.Connected {
			return fmt.Sprintf("%q (%s) is not connected", t.Name, t.ID)
		}
		return fmt.Sprintf("%q (%s)", t.Name, t.ID)
	}))
}

// traceExchange traces a request. The read of a reserved card is a poll too, as it has not reached the card.
func (s *konnektorSource) traceExchange(e konnektor.Exchange) {
	s.options.Tracer.Request(trace.Request{
		Operation: e.Operation, Status: e.Status, Elapsed: e.Elapsed, Failure: e.Failure,
		IsPoll: !e.ReadsCard || errors.Is(e.Failure, apdu.ErrBusy), Answer: e.Gist,
	})
}
