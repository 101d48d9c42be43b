package remote

import (
	"slices"
	"time"

	"egk/internal/konnektor"
)

// The part of a watchState that is about one terminal, and its breaks.

// watchedTerminal is a device with its slots.
type watchedTerminal struct {
	device
	// up is set while the terminal is chosen and connected.
	up bool
	// startUntil is the end of the time in which a card that shows was there before the watch.
	startUntil time.Time
	// A card that leaves the list by leaveUntil, and shows again by returnUntil, may have rested through a break.
	leaveUntil, returnUntil time.Time
	// doubtUntil is the end of the time in which an unrecognised card that shows is in doubt, and does not fail at once.
	doubtUntil time.Time
	// slots has each slot, by its number, in which a patient's card or an unrecognised one has been listed.
	slots map[string]*slot
}

// isAwaited reports whether a terminal has left the list with a card that may come back. Each poll then
// looks for it, as that card's time runs from its return.
func (s *watchState) isAwaited(t *watchedTerminal) bool {
	if _, likeness := t.find(&s.choice.list); likeness != unlike {
		return false
	}
	for _, slot := range t.slots {
		if slot.insertion.mayReturn {
			return true
		}
	}
	return false
}

// noteDepartures notes the cards that have left the list. Nobody pulls the practice's own, so an SMC-B
// is a break at every terminal, and an SMC-KT at the one that it belongs to.
func (s *watchState) noteDepartures(cards []konnektor.Card, now time.Time) {
	for _, card := range s.last.cards {
		if slices.Contains(cards, card) {
			continue
		}
		s.listTerminalsUntil = now.Add(absenceWindow + slack)
		for _, t := range s.terminals {
			if t.dependsOn(card) {
				t.noteBreak(s.lastPoll, now)
			}
		}
	}
}

// noteReturns takes the return of such a card for the end of its break.
func (s *watchState) noteReturns(cards []konnektor.Card, now time.Time) {
	for _, card := range cards {
		for _, t := range s.terminals {
			if now.Before(t.returnUntil) && t.dependsOn(card) && !slices.Contains(s.last.cards, card) {
				t.doubtUntil = now.Add(startWindow + slack)
			}
		}
	}
}

func (t *watchedTerminal) dependsOn(card konnektor.Card) bool {
	isItsOwn := card.Type == konnektor.SMCKT && card.Terminal == t.last.ID
	return t.up && (isSMCB(card) || isItsOwn)
}

// noteBreak lets the cards return that were listed shortly before the last good poll.
func (t *watchedTerminal) noteBreak(lastPoll, now time.Time) {
	for _, slot := range t.slots {
		if ins := slot.insertion; lastPoll.Sub(ins.lastListed) < absenceWindow+slack {
			ins.mayReturn = true
		}
		if slot.doubt != nil {
			slot.doubt.mayReturn = true
		}
	}
	t.openWindows(now)
}

// openWindows starts the times in which a resting card may leave the list, come back, and be unrecognised.
func (t *watchedTerminal) openWindows(now time.Time) {
	t.leaveUntil = now.Add(absenceWindow + slack)
	t.returnUntil = now.Add(returnWindow)
	t.doubtUntil = now.Add(startWindow + slack)
}

// updateTerminals finds the chosen terminals among those that it knows. Any other has a break.
func (s *watchState) updateTerminals(chosen []konnektor.Terminal, now time.Time) {
	listedAs := map[*watchedTerminal]konnektor.Terminal{}
	for _, listed := range chosen {
		if listed.Connected {
			listedAs[s.terminalFor(listed, now)] = listed
		}
	}
	for _, t := range s.terminals {
		listed, isUp := listedAs[t]
		if t.up && (!isUp || listed.ID != t.last.ID) {
			t.up = false
			t.noteBreak(s.lastPoll, now)
			for _, slot := range t.slots {
				slot.insertion.unbroken = false
			}
		}
		if !isUp {
			continue
		}
		if !t.up {
			t.up = true
			t.openWindows(now)
		}
		t.follow(listed, &s.choice.list)
	}
	if len(s.terminals) > maxKnown {
		s.terminals = slices.DeleteFunc(s.terminals, func(t *watchedTerminal) bool { return !t.up && t.isIdle() })
	}
}

// terminalFor returns the known terminal that is most like a listed one, or else a new one.
func (s *watchState) terminalFor(listed konnektor.Terminal, now time.Time) *watchedTerminal {
	var (
		match *watchedTerminal
		best  likeness
	)
	for _, t := range s.terminals {
		found, likeness := t.find(&s.choice.list)
		// One that has stopped counting may know an ID that has been dealt anew since.
		isLikelier := likeness > best || (likeness == best && t.up)
		if found == listed && isLikelier {
			match = t
			best = likeness
		}
	}
	if match != nil {
		return match
	}
	t := &watchedTerminal{device: deviceOf(listed.Desk()), slots: map[string]*slot{}}
	t.startUntil = now.Add(slack)
	if s.hasPolled || s.unattended {
		t.startUntil = now.Add(startWindow + slack)
	}
	s.terminals = append(s.terminals, t)
	return t
}

func (t *watchedTerminal) isIdle() bool {
	for _, slot := range t.slots {
		if slot.beingRead || slot.insertion.state == due {
			return false
		}
	}
	return true
}
