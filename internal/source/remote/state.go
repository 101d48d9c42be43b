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
	// byPartInterval is how often the terminals are listed while --reader is only a part of a name.
	byPartInterval = 3 * pollInterval
	// maxKnown bounds the terminals, slots and addresses that are remembered.
	maxKnown = 256
	// slack allows for polls that do not come on the second.
	slack = pollInterval / 2
)

// snapshot is what a Konnektor has answered to one poll.
type snapshot struct {
	// err is why the poll has failed. If it is set, nothing else counts.
	err   error
	cards []konnektor.Card
	// terminals is nil if the poll has not asked for them.
	terminals []konnektor.Terminal
	// smcbErr is set if the SMC-B is missing or locked. A poll looks for that only when it is told to.
	smcbErr error
	// smcbPending is set if the Konnektor cannot tell yet whether the SMC-B is unlocked, but soon may.
	smcbPending bool
}

// actions are what to do after a snapshot or a result.
type actions struct {
	// err is set if there is no terminal to watch, as the poll has failed or the chosen one is gone.
	err error
	// trouble is what keeps egk from reading cards: err, terminals that are offline, or the SMC-B.
	trouble error
	events  []source.Event
	reads   []readRequest
}

func (todo *actions) send(events ...source.Event) { todo.events = append(todo.events, events...) }

// watchState is all that a watch remembers.
type watchState struct {
	choice     *choice
	unattended bool
	// busyTimeout is how long a card may be reserved by other software before the user is told.
	busyTimeout time.Duration
	// finishing is set once no further card is wanted.
	finishing bool

	// terminals has those that are chosen now, and those that were.
	terminals []*watchedTerminal
	// last is the last snapshot without an error. It has the terminals of the last poll that asked for them.
	last snapshot
	// lastPoll is when the last snapshot without an error came, and lastTerminals when the last one with terminals did.
	lastPoll, lastTerminals time.Time
	// healthy is set if the last poll found no trouble, and each chosen terminal connected.
	healthy bool
	// listTerminalsUntil is the end of the time in which each poll lists the terminals,
	// as a card has left, perhaps ahead of its terminal.
	listTerminalsUntil time.Time
	// hasPolled is set once there has been a poll with the settings in use. A terminal that is first
	// seen after that has only just come, and may take a moment to show a card that was there.
	hasPolled bool
	// hasSeenSMCB is set once any poll has listed an SMC-B. A desk that reads only KVKs may never have one.
	hasSeenSMCB bool
	// warnedOfDesks is set while the user knows that the cards of every terminal are taken.
	warnedOfDesks bool
	// warnedOfOffline is the last warning of terminals that are off, so that it is not repeated.
	warnedOfOffline string
}

// nextPoll returns how far the next poll has to go.
func (s *watchState) nextPoll(now time.Time) pollOptions {
	return pollOptions{
		cached:   s.last.cards,
		useCache: s.hasPolled && s.healthy && now.After(s.listTerminalsUntil),
		// The terminal with the whole name may turn up without any card to show that.
		wantsTerminals: s.choice.byPart && now.Sub(s.lastTerminals) > byPartInterval-slack,
	}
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
	} else {
		s.lastTerminals = now
	}
	s.hasSeenSMCB = s.hasSeenSMCB || slices.ContainsFunc(snap.cards, isSMCB)
	if !s.unattended && !s.hasSeenSMCB {
		snap.smcbErr = nil
	}
	var chosen []konnektor.Terminal
	todo.err = snap.err
	if snap.err == nil {
		chosen, todo.err = s.choice.among(snap.terminals)
	}
	todo.trouble = cmp.Or(todo.err, allOffline(chosen), snap.smcbErr)
	if snap.err == nil {
		s.noteDepartures(snap.cards, now)
		s.noteReturns(snap.cards, now)
	}
	s.updateTerminals(chosen, now)
	s.healthy = todo.trouble == nil && anyOffline(chosen) == nil && !slices.ContainsFunc(s.terminals, s.isAwaited)
	s.hasPolled = true
	if snap.err != nil {
		if now.Sub(s.lastPoll) > absenceWindow+slack || needsTheUser(snap.err) { // it is more than a stumble
			s.eachSlot(func(slot *slot) { slot.stall(&todo) })
		}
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

// listedAt returns the card in each slot of a terminal, and whether any patient's is new there. It has one of the
// practice's only if that is new, as it may then be what an unrecognised card has turned out to be.
func (s *watchState) listedAt(t *watchedTerminal, cards []konnektor.Card) (bySlot map[string]konnektor.Card, hasNewPatient bool) {
	bySlot = map[string]konnektor.Card{}
	for _, card := range cards {
		if !t.up || card.Terminal != t.last.ID {
			continue
		}
		isNew := !slices.Contains(s.last.cards, card)
		if isWatched(card) || (isNew && !isWatched(bySlot[card.Slot])) {
			bySlot[card.Slot] = card
		}
		hasNewPatient = hasNewPatient || (isNew && isPatients(card))
	}
	return bySlot, hasNewPatient
}

func (s *watchState) updateSlots(todo *actions, t *watchedTerminal, snap snapshot, now time.Time) {
	listed, hasNewPatient := s.listedAt(t, snap.cards)
	for number, card := range listed {
		if isWatched(card) && t.slots[number] == nil && len(t.slots) < maxKnown {
			t.slots[number] = &slot{insertion: &insertion{}}
		}
	}
	at := moment{
		now:           now,
		mayLeave:      now.Before(t.leaveUntil),
		mayReturn:     !t.up || !now.After(t.returnUntil.Add(slack)),
		mayDoubt:      now.Before(t.doubtUntil),
		wasThere:      s.unattended && now.Before(t.startUntil),
		hasNewPatient: hasNewPatient,
	}
	for _, number := range slices.Sorted(maps.Keys(t.slots)) {
		slot := t.slots[number]
		slot.name = t.last.Name
		slot.insertion.mayReturn = slot.insertion.mayReturn && at.mayReturn
		card := listed[number]
		isInDoubt := slot.updateDoubt(todo, card, at)
		isListed := isWatched(card) && !isInDoubt
		switch {
		case !isListed && t.up && slot.insertion.mayBeEjected(now):
		case !isListed:
			slot.updateEmpty(todo, t.up)
		case !s.finishing || slot.insertion.continuesAs(card):
			slot.updateCard(todo, card, at)
			slot.requestRead(todo, snap, s.unattended)
		default:
			slot.updateEmpty(todo, false)
		}
	}
}

// isWatched reports whether a card is a patient's, or may be.
func isWatched(card konnektor.Card) bool { return isPatients(card) || card.Type == konnektor.Unknown }

// eachSlot calls f for every slot, always in the same order.
func (s *watchState) eachSlot(f func(*slot)) {
	for _, t := range s.terminals {
		for _, number := range slices.Sorted(maps.Keys(t.slots)) {
			f(t.slots[number])
		}
	}
}

// isIdle reports whether each card that has arrived has its outcome.
func (s *watchState) isIdle() bool {
	return !slices.ContainsFunc(s.terminals, func(t *watchedTerminal) bool { return !t.isIdle() })
}

// isOver reports whether a watch that is finishing has nothing left to wait for.
func (s *watchState) isOver() bool { return s.finishing && s.isIdle() }

// giveUp concludes the cards that wait or are in doubt. One that has not been tried yet fails with why.
func (s *watchState) giveUp(why error) (todo actions) {
	s.eachSlot(func(slot *slot) {
		if ins := slot.insertion; ins.state == due {
			slot.finish(&todo, ins, source.Reading{}, cmp.Or(ins.blockedBy, why))
		}
		slot.concludeDoubt(&todo)
	})
	return todo
}
