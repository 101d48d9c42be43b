package remote

// What a watch makes of a Konnektor's lists. This is a state machine: it takes what it
// remembers, one snapshot and the time, and returns what to read and what to say. It makes no
// request, and has no clock. It keeps three promises, in this order:
//
//  1. No card of another desk. See choice.
//  2. No card is passed over unless there is reason to think it the one from before.
//  3. A card that rests through any number of breaks comes once, and one that is inserted again comes again.
//
// A card's handle changes when it is inserted anew, but also at a restart. A break is any sign of
// one: a poll that fails, a terminal that is gone or has a new ID, or an SMC-B or the terminal's own
// SMC-KT that leaves the list or has a new handle. Other software may give a reserved card a new handle too.

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"egk/internal/konnektor"
	"egk/internal/lang"
	"egk/internal/source"
)

const (
	// absenceWindow is how long before or after a break a resting card may leave the list, and how long
	// other software may keep a card off it.
	absenceWindow = 3 * pollInterval
	// returnWindow is how long a terminal that has come back may take to show its cards.
	returnWindow = 15 * time.Second
	// startWindow is how long a terminal that has only just come may show its slots as empty.
	startWindow = 2 * time.Second
	// maxKnown bounds the terminals, slots and addresses that are remembered.
	maxKnown = 256
	// slack allows for polls that do not come on the second.
	slack = pollInterval / 2
)

// snapshot is what a Konnektor has answered to one poll.
type snapshot struct {
	err       error // nothing else counts then
	cards     []konnektor.Card
	terminals []konnektor.Terminal // nil if they were not asked for
	smcbErr   error                // of an SMC-B, if the run waits for that
}

// actions are what to do after a snapshot or a result.
type actions struct {
	err     error // there is no terminal to watch
	trouble error // that failure, or what else keeps egk from reading
	events  []source.Event
	reads   []readRequest
}

func (todo *actions) send(events ...source.Event) { todo.events = append(todo.events, events...) }

// watchState is all that a watch remembers.
type watchState struct {
	choice      *choice
	unattended  bool
	busyTimeout time.Duration // before a card that is reserved is told of
	finishing   bool          // no further card is wanted

	terminals []*watchedTerminal // that count, or have counted
	last      snapshot           // the last good one, with its terminals
	lastPoll  time.Time          // when that was
	healthy   bool               // at the last poll, there was no trouble, and each terminal that counts was connected
	// listTerminalsUntil is the end of the time in which each poll lists the terminals,
	// as a card has left, perhaps ahead of its terminal.
	listTerminalsUntil time.Time
	// hasPolled is set once there has been a poll with the settings in use. A terminal that is first
	// seen after that has only just come, and may take a moment to show a card that was there.
	hasPolled       bool
	warnedOfDesks   bool
	warnedOfOffline string // the last such warning
}

// watchedTerminal is a device with its slots.
type watchedTerminal struct {
	device
	up bool // it counts, and is connected
	// A card that shows by startUntil was there before the watch. One that leaves by leaveUntil,
	// and shows again by returnUntil, may have rested through a break.
	startUntil, leaveUntil, returnUntil time.Time
	slots                               map[string]*slot
}

// cachedCards returns the last list of cards, and whether a poll that finds the same needs no further
// request.
func (s *watchState) cachedCards(now time.Time) (cards []konnektor.Card, possible bool) {
	return s.last.cards, s.hasPolled && s.healthy && now.After(s.listTerminalsUntil)
}

// noteNewSettings counts new settings as a break, as they may be another Konnektor's.
func (s *watchState) noteNewSettings(now time.Time) {
	s.hasPolled = false
	for _, t := range s.terminals {
		if t.up {
			t.noteBreak(s.lastPoll, now)
		}
	}
}

// applySnapshot updates the state with what a poll has found.
func (s *watchState) applySnapshot(snap snapshot, now time.Time) (todo actions) {
	if snap.terminals == nil {
		snap.terminals = s.last.terminals
	}
	var chosen []konnektor.Terminal
	todo.err = snap.err
	if snap.err == nil {
		chosen, todo.err = s.choice.among(snap.terminals)
	}
	todo.trouble = cmp.Or(todo.err, allOffline(chosen), snap.smcbErr)
	if snap.err == nil {
		s.noteDepartures(snap.cards, now)
	}
	s.updateTerminals(chosen, now)
	s.healthy = todo.trouble == nil && anyOffline(chosen) == nil && !slices.ContainsFunc(s.terminals, s.isAwaited)
	s.hasPolled = true
	if snap.err != nil {
		return todo
	}
	for _, notice := range s.choice.takeNews() {
		todo.send(source.Event{Kind: source.Notice, Notice: notice})
	}
	s.warnOfDesks(&todo, snap.terminals)
	s.warnOfOffline(&todo, chosen)
	for _, t := range s.terminals {
		s.updateSlots(&todo, t, snap, now)
	}
	s.last = snap
	s.lastPoll = now
	return todo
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
			isItsOwn := card.Type == konnektor.SMCKT && card.Terminal == t.last.ID
			if t.up && (isSMCB(card) || isItsOwn) {
				t.noteBreak(s.lastPoll, now)
			}
		}
	}
}

// noteBreak lets the cards return that were listed shortly before the last good poll.
func (t *watchedTerminal) noteBreak(lastPoll, now time.Time) {
	for _, slot := range t.slots {
		if ins := slot.insertion; lastPoll.Sub(ins.lastListed) < absenceWindow+slack {
			ins.mayReturn = true
		}
	}
	t.openWindows(now)
}

// openWindows starts the times in which a resting card may leave the list and come back.
func (t *watchedTerminal) openWindows(now time.Time) {
	t.leaveUntil = now.Add(absenceWindow + slack)
	t.returnUntil = now.Add(returnWindow)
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

func (s *watchState) warnOfDesks(todo *actions, all []konnektor.Terminal) {
	takesAll := len(all) > 1 && !s.choice.isMade()
	if takesAll && !s.warnedOfDesks {
		todo.send(source.Event{Kind: source.AllDesks, Slot: source.Quoted(all, terminalName)})
	}
	s.warnedOfDesks = takesAll
}

// warnOfOffline tells once of terminals that are off beside others that work. If all are off, that is the trouble.
func (s *watchState) warnOfOffline(todo *actions, chosen []konnektor.Terminal) {
	var warning lang.Notice
	if offline := anyOffline(chosen); offline != nil && allOffline(chosen) == nil {
		warning = lang.Warningf("%v", offline)
	}
	if !warning.Text.IsZero() && warning.Text.String() != s.warnedOfOffline {
		todo.send(source.Event{Kind: source.Notice, Notice: warning})
	}
	s.warnedOfOffline = warning.Text.String()
}

func (s *watchState) updateSlots(todo *actions, t *watchedTerminal, snap snapshot, now time.Time) {
	listed := map[string]konnektor.Card{}
	for _, card := range snap.cards {
		if t.up && card.Terminal == t.last.ID && (isPatients(card) || card.Type == konnektor.Unknown) {
			listed[card.Slot] = card
		}
	}
	for number := range listed {
		if t.slots[number] == nil && len(t.slots) < maxKnown {
			t.slots[number] = newSlot(now.Before(t.startUntil), s.unattended)
		}
	}
	for _, number := range slices.Sorted(maps.Keys(t.slots)) {
		slot := t.slots[number]
		slot.name = t.last.Name
		if t.up && now.After(t.returnUntil.Add(slack)) {
			slot.insertion.mayReturn = false
		}
		switch card, isListed := listed[number]; {
		case !isListed && t.up && slot.insertion.mayBeEjected(now):
		case !isListed:
			slot.updateEmpty(todo, t.up)
		case !s.finishing || slot.insertion.continuesAs(card):
			slot.updateCard(todo, card, now, now.Before(t.leaveUntil))
			slot.requestRead(todo, snap)
		default:
			slot.updateEmpty(todo, false)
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

// isOver reports whether a watch that is finishing has nothing left to wait for.
func (s *watchState) isOver() bool { return s.finishing && s.isIdle() }

// giveUp concludes the cards that wait. One that has not been tried yet fails with why.
func (s *watchState) giveUp(why error) (todo actions) {
	for _, t := range s.terminals {
		for _, number := range slices.Sorted(maps.Keys(t.slots)) {
			slot := t.slots[number]
			if ins := slot.insertion; ins.state == due {
				slot.finish(&todo, ins, source.Reading{}, cmp.Or(ins.blockedBy, why))
			}
		}
	}
	return todo
}
