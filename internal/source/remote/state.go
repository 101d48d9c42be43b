package remote

// What a watch makes of a Konnektor's lists. This is a state machine: it takes what it
// remembers, one look and the time, and returns what to read and what to say. It makes no
// request, and has no clock. It keeps three promises, in this order:
//
//  1. No card of another desk. See choice.
//  2. No card is passed over unless there is reason to think it the one from before.
//  3. A card that rests through any number of breaks comes once, and one that is inserted again comes again.
//
// A card's handle changes when it is inserted anew, but also at a restart. A break is any sign of
// one: a look that fails, a terminal that is gone or has a new ID, or a card of the practice that
// leaves the list or has a new handle.

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"egk/internal/konnektor"
	"egk/internal/source"
)

const (
	// earlyDeparture is how long before a break its first signs may show.
	earlyDeparture = 3 * pollInterval
	// returnWindow is how long a terminal that has come back may take to show its cards.
	returnWindow = 15 * time.Second
	// startWindow is how long a terminal that has only just come may show its slots as empty.
	startWindow = 2 * time.Second
	// maxKnown bounds the terminals, slots and addresses that are remembered.
	maxKnown = 256
	// slack allows for looks that do not come on the second.
	slack = pollInterval / 2
)

// snapshot is what a Konnektor has said at one moment.
type snapshot struct {
	err       error // nothing else counts then
	cards     []konnektor.Card
	terminals []konnektor.Terminal // nil if they were not asked for
	smcbErr   error                // of an SMC-B, if the run waits for that
}

// actions is what to do after a look.
type actions struct {
	err     error // there is no terminal to watch
	trouble error // that failure, or what else keeps egk from reading
	events  []source.Event
	reads   []readRequest
}

func (p *actions) send(events ...source.Event) { p.events = append(p.events, events...) }

// watchState is all that a watch remembers.
type watchState struct {
	choice      *choice
	unattended  bool
	busyTimeout time.Duration // before a card that is reserved is told of
	finishing   bool          // no further card is wanted

	terminals []*watchedTerminal // that count, or have counted
	last      snapshot           // the last good one, with its terminals
	lastPoll  time.Time          // when that was
	healthy   bool               // at the last look, there was no trouble, and each terminal that counts was connected
	// listTerminalsUntil is until when the terminals are asked for, as a card has left, perhaps ahead of its terminal.
	listTerminalsUntil time.Time
	// hasPolled is set once there has been a look with the settings in use. A terminal that is first
	// seen after that has only just come, and may take a moment to show a card that was there.
	hasPolled     bool
	warnedOfDesks bool
}

// watchedTerminal is a device with its slots.
type watchedTerminal struct {
	device
	up bool // it counts, and is connected
	// A card that shows by firstUntil was there before an unattended start, and one that
	// shows by backUntil may have rested through a break.
	startUntil, returnUntil time.Time
	slots                   map[string]*slot
}

// cachedCards returns the list of cards that makes all further requests of the next look needless.
func (s *watchState) cachedCards(now time.Time) (cards []konnektor.Card, possible bool) {
	return s.last.cards, s.hasPolled && s.healthy && now.After(s.listTerminalsUntil)
}

// noteNewSettings allows for their being another Konnektor's.
func (s *watchState) noteNewSettings(now time.Time) {
	s.hasPolled = false
	s.noteRestart(now)
}

// applySnapshot takes a look.
func (s *watchState) applySnapshot(l snapshot, now time.Time) (p actions) {
	if l.terminals == nil {
		l.terminals = s.last.terminals
	}
	var chosen []konnektor.Terminal
	p.err = l.err
	if l.err == nil {
		chosen, p.err = s.choice.among(l.terminals)
	}
	p.trouble = cmp.Or(p.err, allOffline(chosen), l.smcbErr)
	if l.err == nil {
		s.noteDepartures(l.cards, now)
	}
	s.updateTerminals(chosen, l.terminals, now)
	s.healthy = p.trouble == nil && !slices.ContainsFunc(chosen, func(t konnektor.Terminal) bool { return !t.Connected })
	s.hasPolled = true
	if l.err != nil {
		return p
	}
	s.warnOfDesks(&p, l.terminals)
	for _, t := range s.terminals {
		s.updateSlots(&p, t, l, now)
	}
	s.last = l
	s.lastPoll = now
	return p
}

// noteDepartures looks at the cards that have left the list. Nobody pulls the practice's own.
func (s *watchState) noteDepartures(cards []konnektor.Card, now time.Time) {
	for _, card := range s.last.cards {
		if slices.Contains(cards, card) {
			continue
		}
		s.listTerminalsUntil = now.Add(earlyDeparture + slack)
		if isSMCB(card) || card.Type == konnektor.SMCKT {
			s.noteRestart(now)
		}
	}
}

// noteRestart is a break between two looks.
func (s *watchState) noteRestart(now time.Time) {
	for _, t := range s.terminals {
		if t.up {
			t.noteBreak(s.lastPoll)
			t.returnUntil = now.Add(returnWindow)
		}
	}
}

// noteBreak lets the cards return that were listed shortly before the last good look.
func (t *watchedTerminal) noteBreak(looked time.Time) {
	for _, slot := range t.slots {
		if v := slot.insertion; looked.Sub(v.lastListed) < earlyDeparture+slack {
			v.mayReturn = true
		}
	}
}

// updateTerminals finds the chosen terminals among those that it knows. Any other has a break.
func (s *watchState) updateTerminals(chosen, all []konnektor.Terminal, now time.Time) {
	listedAs := map[*watchedTerminal]konnektor.Terminal{}
	for _, listed := range chosen {
		if listed.Connected {
			listedAs[s.terminalFor(listed, all, now)] = listed
		}
	}
	for _, t := range s.terminals {
		listed, isUp := listedAs[t]
		if t.up && (!isUp || listed.ID != t.last.ID) {
			t.up = false
			t.noteBreak(s.lastPoll)
			for _, slot := range t.slots {
				slot.insertion.unbroken = false
			}
		}
		if !isUp {
			continue
		}
		if !t.up {
			t.up = true
			t.returnUntil = now.Add(returnWindow)
		}
		t.follow(listed, all)
	}
	if len(s.terminals) > maxKnown {
		s.terminals = slices.DeleteFunc(s.terminals, func(t *watchedTerminal) bool { return !t.up && t.isIdle() })
	}
}

// terminalFor returns the known terminal that is most like a listed one, or else a new one.
func (s *watchState) terminalFor(listed konnektor.Terminal, all []konnektor.Terminal, now time.Time) *watchedTerminal {
	var (
		match *watchedTerminal
		best  likeness
	)
	for _, t := range s.terminals {
		if found, likeness := t.find(all); found == listed && likeness > best {
			match = t
			best = likeness
		}
	}
	if match != nil {
		return match
	}
	t := &watchedTerminal{device: deviceOf(listed.Desk()), slots: map[string]*slot{}}
	switch {
	case s.unattended && s.hasPolled:
		t.startUntil = now.Add(startWindow)
	case s.unattended:
		t.startUntil = now.Add(slack)
	}
	s.terminals = append(s.terminals, t)
	return t
}

func (s *watchState) warnOfDesks(p *actions, all []konnektor.Terminal) {
	takesAll := len(all) > 1 && !s.choice.isMade()
	if takesAll && !s.warnedOfDesks {
		p.send(source.Event{Kind: source.AllDesks, Slot: source.Quoted(all, terminalName)})
	}
	s.warnedOfDesks = takesAll
}

func (s *watchState) updateSlots(p *actions, t *watchedTerminal, l snapshot, now time.Time) {
	listed := map[string]konnektor.Card{}
	for _, card := range l.cards {
		if t.up && card.Terminal == t.last.ID && (isPatients(card) || card.Type == konnektor.Unknown) {
			listed[card.Slot] = card
		}
	}
	for number := range listed {
		if t.slots[number] == nil && len(t.slots) < maxKnown {
			t.slots[number] = newSlot(now.Before(t.startUntil))
		}
	}
	for _, number := range slices.Sorted(maps.Keys(t.slots)) {
		slot := t.slots[number]
		slot.name = t.last.Name
		if t.up && now.After(t.returnUntil) {
			slot.insertion.mayReturn = false
		}
		switch card, isListed := listed[number]; {
		case !isListed:
			slot.updateEmpty(p, t.up)
		case !s.finishing || slot.insertion.continuesAs(card):
			slot.updateCard(p, card, now)
			slot.requestRead(p, l)
		default:
			slot.updateEmpty(p, false)
		}
	}
}

func (t *watchedTerminal) isIdle() bool {
	for _, slot := range t.slots {
		if slot.beingRead || slot.insertion.state == due {
			return false
		}
	}
	return true
}

// isIdle reports whether each card that has arrived has its outcome.
func (s *watchState) isIdle() bool {
	return !slices.ContainsFunc(s.terminals, func(t *watchedTerminal) bool { return !t.isIdle() })
}

// isOver reports whether a watch that is closing has nothing left to wait for.
func (s *watchState) isOver() bool { return s.finishing && s.isIdle() }

// giveUp concludes the cards that wait. One that has not been tried yet fails with why.
func (s *watchState) giveUp(why error) (p actions) {
	for _, t := range s.terminals {
		for _, number := range slices.Sorted(maps.Keys(t.slots)) {
			slot := t.slots[number]
			if v := slot.insertion; v.state == due {
				slot.finish(&p, v, source.Reading{}, cmp.Or(v.blockedBy, why))
			}
		}
	}
	return p
}
