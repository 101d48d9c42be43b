package remote

// The part of a watchState that is about a card which the Konnektor does not recognise. If someone has just
// inserted it, it is dead or upside down, and fails at once. But just after a start or a break, it may also be a
// good card that is not known yet, or the terminal's own. It is then in doubt, and fails only once it is taken out.

import (
	"time"

	"egk/internal/konnektor"
	"egk/internal/source"
)

// doubt is an unrecognised card that is in doubt.
type doubt struct {
	// handle is the one that the card was last listed with.
	handle string
	// settledBy is the end of the time in which another card in its place is the same one, now recognised.
	settledBy  time.Time
	lastListed time.Time
	// isMissing is set if the last poll has found its slot empty.
	isMissing bool
	// mayReturn is set if a break may be why the card is missing, or has a new handle.
	mayReturn bool
	// isPassedOver is set for a card that was there at an unattended start. Nothing is ever said of it.
	isPassedOver bool
}

// updateDoubt takes what is listed in the slot, which may be the zero card. It reports whether that is in doubt.
func (s *slot) updateDoubt(todo *actions, card konnektor.Card, at moment) bool {
	if s.doubt != nil {
		s.followDoubt(todo, card, at)
	}
	if card.Type != konnektor.Unknown {
		return false
	}
	if s.doubt == nil {
		if !at.mayDoubt || s.insertion.continuesAs(card) { // one that has failed already stays so
			return false
		}
		s.doubt = &doubt{isPassedOver: at.wasThere}
		if !at.wasThere {
			todo.send(source.Event{Kind: source.Unrecognised, Slot: s.name, Err: ErrUnrecognised})
		}
	}
	d := s.doubt
	if at.mayDoubt {
		d.settledBy = at.now.Add(returnWindow)
	}
	// A card that still has its handle may have yet to go through the break.
	d.mayReturn = d.mayReturn && at.mayLeave
	d.handle = card.Handle
	d.lastListed = at.now
	d.isMissing = false
	return true
}

// followDoubt ends the doubt if the card has been recognised, or taken out.
func (s *slot) followDoubt(todo *actions, card konnektor.Card, at moment) {
	d := s.doubt
	d.mayReturn = d.mayReturn && at.mayReturn
	keptItsHandle := card.Handle == d.handle && !d.isMissing
	// A recognised card in the slot may be the same one: the practice's own, the patient's from before the break, or
	// one that has taken its place soon and without a gap.
	cameWithoutAGap := !d.isMissing && at.now.Before(d.settledBy)
	isNowRecognised := keptItsHandle || !isPatients(card) || s.insertion.continuesAs(card) || cameWithoutAGap
	switch {
	case card.Type == "":
		d.isMissing = true
		// A card may leave the list some seconds before its break shows.
		isGone := at.hasNewPatient || at.now.Sub(d.lastListed) > absenceWindow+slack
		if isGone && !d.mayReturn {
			s.failDoubt(todo)
			todo.send(source.Event{Kind: source.Removed, Slot: s.name})
		}
	case card.Type == konnektor.Unknown:
		if !keptItsHandle && !d.mayReturn && !at.mayDoubt {
			s.failDoubt(todo)
		}
	case isNowRecognised:
		s.doubt = nil
	default:
		s.failDoubt(todo)
	}
}

func (s *slot) failDoubt(todo *actions) {
	if !s.doubt.isPassedOver {
		s.failUnrecognised(todo)
	}
	s.doubt = nil
}

func (s *slot) failUnrecognised(todo *actions) {
	todo.send(source.Event{Kind: source.CardRead, Slot: s.name, Err: ErrUnrecognised, Uncounted: true})
}

// concludeDoubt says at the end of the watch what has become of a card in doubt.
func (s *slot) concludeDoubt(todo *actions) {
	switch d := s.doubt; {
	case d == nil, d.isPassedOver:
	case d.isMissing && !d.mayReturn:
		s.failUnrecognised(todo)
	default:
		todo.send(source.Event{Kind: source.StillInDoubt, Slot: s.name, Err: ErrUnrecognised})
	}
}
