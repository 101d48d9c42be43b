package remote

// While the practice software reads a card, the Konnektor reserves it, and egk gets error 4093. Some
// software then ejects the card and requests it again: it stays in its slot, but gets a new handle.

import (
	"context"
	"errors"
	"sync"
	"time"

	"egk/internal/apdu"
	"egk/internal/konnektor"
	"egk/internal/lang"
	"egk/internal/source"
	"egk/internal/sys/worker"
)

// briefReservation is too short to mention.
const briefReservation = 2 * time.Second

// isSameCard reports whether a listed card is one that was reserved. One without an ICCSN is known only by its handle.
func isSameCard(listed, reserved konnektor.Card) bool {
	hasItsNumber := serialNumber(reserved) != "" && serialNumber(listed) == serialNumber(reserved)
	return isInSlotOf(listed, reserved) && (hasItsNumber || listed == reserved)
}

func isInSlotOf(listed, card konnektor.Card) bool {
	return listed.Terminal == card.Terminal && listed.Slot == card.Slot
}

// readCard reads a card, and asks again while another call has reserved it. After any other failure the card
// may have been read, and each read pushes an entry out of its log.
func (s *konnektorSource) readCard(
	ctx context.Context, request source.Request, patient konnektor.Card, cards []konnektor.Card,
) (source.Reading, error) {
	started := time.Now()
	reading, err := s.readOnce(ctx, request, patient, cards)
	if !errors.Is(err, apdu.ErrBusy) {
		return reading, err
	}
	reserved := err
	announce := sync.OnceFunc(func() { request.Notify(lang.Warningf("%v; egk keeps waiting", reserved)) })
	for time.Since(started) < s.config.ReadTimeout {
		tried := patient.Handle
		handleWasGone := errors.Is(err, konnektor.ErrHandleGone)
		patient, cards, err = s.findAgain(ctx, patient)
		if err != nil {
			return reading, worker.KeepCause(err, reserved)
		}
		if handleWasGone && patient.Handle == tried {
			return reading, source.ErrRemoved
		}
		reading, err = s.readOnce(ctx, request, patient, cards)
		// A handle may die between the list and the read. Nothing has been read then.
		if !lang.IsAny(err, apdu.ErrBusy, konnektor.ErrHandleGone) {
			return reading, worker.KeepCause(err, reserved)
		}
		if time.Since(started) >= briefReservation {
			announce()
		}
	}
	return reading, err
}

// findAgain waits for the next poll, and returns the card as it is listed then, with all the cards.
func (s *konnektorSource) findAgain(ctx context.Context, card konnektor.Card) (konnektor.Card, []konnektor.Card, error) {
	// A slow answer shows the list as it was when it was asked for.
	started := time.Now()
	for asked := started; asked.Sub(started) < absenceWindow+slack; {
		if err := worker.Pause(ctx, pollInterval); err != nil {
			return card, nil, err
		}
		asked = time.Now()
		cards, err := s.listCards(ctx)
		if err != nil {
			return card, nil, err
		}
		for _, listed := range cards {
			switch {
			case isSameCard(listed, card):
				return listed, cards, nil
			case isInSlotOf(listed, card) && isPatients(listed):
				return card, nil, source.ErrSwapped
			}
		}
	}
	return card, nil, source.ErrRemoved
}
