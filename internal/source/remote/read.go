package remote

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"egk/internal/apdu"
	"egk/internal/egk"
	"egk/internal/konnektor"
	"egk/internal/lang"
	"egk/internal/record"
	"egk/internal/source"
	"egk/internal/structures"
	"egk/internal/sys/worker"
)

// pollInterval is the time between two requests for a Konnektor's cards.
const pollInterval = time.Second

func (s *konnektorSource) Read(ctx context.Context, request source.Request) (source.Reading, error) {
	if err := s.open(); err != nil {
		return source.Reading{}, err
	}
	var cards, wanted, before []konnektor.Card // before is nil at the first poll
	for end := request.Deadline(); ; {
		now, err := s.listCards(ctx)
		if err == nil && (before == nil || !slices.Equal(now, cards)) {
			cards = now
			wanted, err = s.atThisDesk(ctx, cards)
			for _, line := range s.choice.takeNews() {
				request.Notify(line)
			}
		}
		if err != nil {
			return source.Reading{}, err
		}
		switch patients := filter(wanted, isPatients); {
		case len(patients) == 1:
			return s.readCard(ctx, request, patients[0], cards)
		case len(patients) > 1:
			return source.Reading{}, s.errSeveral(ctx, patients)
		case !end.Waiting():
			return source.Reading{}, s.errNoCard(ctx, request, wanted)
		}
		s.reportPassedOver(ctx, end, before, wanted)
		before = append([]konnektor.Card{}, wanted...)
		end.Announce()
		if err := worker.Pause(ctx, min(pollInterval, end.Left())); err != nil {
			return source.Reading{}, err
		}
	}
}

// atThisDesk returns the cards in the terminals that count. It asks for those each time, as their IDs may
// have changed during a wait.
func (s *konnektorSource) atThisDesk(ctx context.Context, cards []konnektor.Card) ([]konnektor.Card, error) {
	if !s.choice.isMade() {
		return cards, nil
	}
	_, chosen, err := s.terminals(ctx)
	return cardsIn(chosen, cards), err
}

// ErrUnrecognised reports a card that a Konnektor lists as unknown. It may be dead or upside down.
var ErrUnrecognised = lang.New("the Konnektor does not recognise the card")

// CheckUnrecognised is the remedy for ErrUnrecognised.
const CheckUnrecognised lang.Phrase = "it may be upside down or dirty, or no insurance card"

// reportPassedOver tells the user of each new card that is not taken. It is silent about the practice's cards
// of the first poll, as those stay all day.
func (s *konnektorSource) reportPassedOver(ctx context.Context, end source.Deadline, before, now []konnektor.Card) {
	for _, card := range now {
		why := egk.ErrPracticeCard
		switch {
		case slices.Contains(before, card):
			continue
		case card.Type == konnektor.Unknown:
			why = ErrUnrecognised
		case before == nil:
			continue
		}
		all, _, _ := s.terminals(ctx) // without them, the ID will do
		end.PassOver(nameOfTerminal(all, card.Terminal), why)
	}
}

func (s *konnektorSource) errSeveral(ctx context.Context, patients []konnektor.Card) error {
	all, _, _ := s.terminals(ctx) // without them, their IDs will do
	return source.SeveralPatients(source.Quoted(patients, func(c konnektor.Card) string { return nameOfTerminal(all, c.Terminal) }))
}

func nameOfTerminal(all []konnektor.Terminal, id string) string {
	if i := slices.IndexFunc(all, func(t konnektor.Terminal) bool { return t.ID == id }); i >= 0 {
		return all[i].Name
	}
	return id
}

// errNoCard returns why there is no card to read. It does not ask for a card where no terminal could see one.
func (s *konnektorSource) errNoCard(ctx context.Context, request source.Request, cards []konnektor.Card) error {
	_, chosen, err := s.terminals(ctx)
	if lang.IsAny(err, ErrNoTerminals, source.ErrNoSuchReader) {
		return err
	}
	switch offline := allOffline(chosen); {
	case offline != nil:
		return offline
	case slices.ContainsFunc(cards, func(c konnektor.Card) bool { return c.Type == konnektor.Unknown }):
		err = lang.Wrap(apdu.ErrNoCard, "no card that the Konnektor recognises is in its terminals: one may be upside down")
	case s.choice.isMade() && chosen != nil:
		err = lang.Wrap(apdu.ErrNoCard, "no card of a patient is in %s", source.Quoted(chosen, terminalName))
		err = source.TimeUp(err, request)
	default:
		err = source.TimeUp(lang.Wrap(apdu.ErrNoCard, "no card of a patient is in the Konnektor's terminals"), request)
	}
	if offline := anyOffline(chosen); offline != nil {
		return lang.Wrap(ErrMayBeOffline, "%v; %v", err, offline)
	}
	return err
}

// ErrMayBeOffline is the apdu.ErrNoCard of a card that may be in a terminal which is not connected.
var ErrMayBeOffline = lang.Subtype(apdu.ErrNoCard)

// ErrOffline reports terminals that their Konnektor cannot reach.
var ErrOffline = errors.New("offline")

// anyOffline names the terminals that are not connected, and returns nil if there is none.
func anyOffline(terminals []konnektor.Terminal) error {
	offline := filter(terminals, func(t konnektor.Terminal) bool { return !t.Connected })
	if len(offline) == 0 {
		return nil
	}
	return lang.Wrap(ErrOffline, "not connected to the Konnektor: %s", source.Quoted(offline, terminalName))
}

// allOffline is anyOffline, but returns nil as long as one of them is connected.
func allOffline(terminals []konnektor.Terminal) error {
	if slices.ContainsFunc(terminals, func(t konnektor.Terminal) bool { return t.Connected }) {
		return nil
	}
	return anyOffline(terminals)
}

func (s *konnektorSource) callRead(ctx context.Context, patient konnektor.Card, cards []konnektor.Card) ([]byte, error) {
	if patient.Type != konnektor.EGK {
		return s.client.ReadKVK(ctx, patient)
	}
	practice, err := s.chooseSMCB(cards)
	if err != nil {
		return nil, err
	}
	return s.client.ReadVSD(ctx, patient, practice)
}

func (s *konnektorSource) readOnce(
	ctx context.Context, request source.Request, patient konnektor.Card, cards []konnektor.Card,
) (source.Reading, error) {
	seen := source.Reading{ICCSN: serialNumber(patient)}
	answer, err := s.callRead(ctx, patient, cards)
	if err != nil {
		return seen, err
	}
	response, err := structures.ParseResponse(answer)
	if err != nil {
		return seen, lang.Wrap(konnektor.ErrBadAnswer, "the Konnektor's answer is damaged: %v", err)
	}
	extras := extrasOf(patient, request.Quick)
	extras.Proof = response.Proof
	origin := record.Source{Kind: s.About().Kind, Name: fmt.Sprintf("%s, %s", s.client.Address, patient.Terminal)}
	return source.Reading{Image: egk.ImageOf(response), Origin: origin, Extras: extras, ICCSN: seen.ICCSN}, nil
}

// extrasOf takes from the list of cards what the answer lacks.
func extrasOf(c konnektor.Card, quick bool) (extras record.Extras) {
	if c.Type != konnektor.EGK {
		return extras
	}
	if day, found := c.Expiry(); found {
		extras.ValidUntil = structures.DateOf(day)
	}
	if quick {
		return extras
	}
	if v := c.ObjectSystem; v.Major > 0 {
		extras.Generation, _ = egk.GenerationByType(structures.Version{v.Major, v.Minor, v.Revision}) // 65535 stands for none
	}
	extras.ICCSN = serialNumber(c)
	return extras
}

// serialNumber returns a card's ICCSN, or "" for what is none, such as the zeros in gematik's own example.
func serialNumber(c konnektor.Card) string {
	const digits = 20
	wellFormed := len(c.ICCSN) == digits && strings.Trim(c.ICCSN, "0123456789") == ""
	if !wellFormed || strings.Trim(c.ICCSN, "0") == "" {
		return ""
	}
	return c.ICCSN
}
