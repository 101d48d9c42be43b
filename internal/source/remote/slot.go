package remote

// The part of a watchState that is about one slot, and the card in it.

import (
	"cmp"
	"errors"
	"time"

	"egk/internal/apdu"
	"egk/internal/konnektor"
	"egk/internal/lang"
	"egk/internal/source"
)

// readState is how far the read of an insertion has got.
type readState int

const (
	done    readState = iota // it was read, refused for a fault of its own, or passed over
	due                      // it is to be read
	reading                  // a read is under way
	failed                   // it is asked for again after a break, and only then: each read is logged on the card
)

// insertion is the time that a card spends in a slot, through all its handles.
type insertion struct {
	// card is the Konnektor's last entry for it, and lastListed the time of that poll.
	card       konnektor.Card
	lastListed time.Time
	state      readState

	// listed is set if the last poll that reached the card's terminal has listed the card.
	listed bool
	// unbroken is set if the card's terminal has been up ever since the card was last listed.
	unbroken bool
	// mayReturn is set if a break may be why the card is missing, or has a new handle.
	mayReturn bool
	// returned is set if the card came back from a break while it was being read.
	returned bool

	// A card without an ICCSN is known only by what a read gives. arrival says whether it may be the card from
	// before, and previous has what that one gave.
	arrival  source.Arrival
	previous source.PreviousCard

	// blockedBy is why the card could not be read so far, and blockedSince when that began.
	blockedBy    error
	blockedSince time.Time
	// reportedBlock is set once the user knows that the card is waiting.
	reportedBlock bool
	// isStalled is set from the Stalled event of the card until its next read.
	isStalled bool
	// reserved is set from a read that has found the card reserved until its outcome.
	reserved bool
	// deadHandle is the handle that the Konnektor last refused as no longer valid.
	deadHandle string
}

// slot is a slot of a Konnektor's terminal.
type slot struct {
	// name is that of the terminal, as events give it.
	name string
	// insertion is the slot's latest. Before the first card, it is the zero one.
	insertion *insertion
	// doubt is set while an unrecognised card in the slot is in doubt. For the insertion, the slot is then empty.
	doubt *doubt
	// beingRead is set while a read is under way, perhaps for an earlier insertion.
	beingRead bool
}

// moment is where a poll stands in the times of a terminal.
type moment struct {
	now time.Time
	// mayLeave is set if a break has only just shown, so that a resting card may yet leave the list.
	mayLeave bool
	// mayReturn is set if a card that a break has taken off the list may still come back.
	mayReturn bool
	// mayDoubt is set just after a start or a break, when an unrecognised card may be a good one.
	mayDoubt bool
	// wasThere is set at an unattended start, when a card that shows is left over from the run before.
	wasThere bool
	// hasNewPatient is set if a patient's card has just come into any slot, so that the terminal is not going down.
	hasNewPatient bool
}

// readRequest is a read to be made.
type readRequest struct {
	card konnektor.Card
	// cards are all that were listed with the card. The read needs the SMC-B among them.
	cards     []konnektor.Card
	slot      *slot
	insertion *insertion
}

// continuesAs reports whether a listed card may be this insertion's.
func (ins *insertion) continuesAs(card konnektor.Card) bool {
	isAlike := card.Type == ins.card.Type && serialNumber(card) == serialNumber(ins.card)
	// A Konnektor uses no handle twice, until it restarts.
	keptItsHandle := card.Handle == ins.card.Handle && ins.unbroken
	return isAlike && (keptItsHandle || ins.mayReturn || ins.isFollowed())
}

// isFollowed reports whether the card may get a new handle from the software that has reserved it. It is then
// known by its ICCSN.
func (ins *insertion) isFollowed() bool { return ins.reserved && serialNumber(ins.card) != "" }

// mayBeEjected reports whether that software may be why the card is not listed just now.
func (ins *insertion) mayBeEjected(now time.Time) bool {
	return ins.isFollowed() && now.Sub(ins.lastListed) < absenceWindow+slack
}

func (s *slot) updateEmpty(todo *actions, terminalIsUp bool) {
	ins := s.insertion
	if ins.state == due {
		s.finish(todo, ins, source.Reading{}, cmp.Or(ins.blockedBy, source.ErrRemoved))
	}
	if ins.listed && terminalIsUp {
		ins.listed = false
		todo.send(source.Event{Kind: source.Removed, Slot: s.name})
	}
}

// updateCard takes a card that is listed.
func (s *slot) updateCard(todo *actions, card konnektor.Card, at moment) {
	switch ins := s.insertion; {
	case !ins.continuesAs(card):
		s.begin(todo, card, at)
	case !ins.listed || !ins.unbroken || card.Handle != ins.card.Handle:
		s.resume(todo, card)
	}
	ins := s.insertion
	// A card that still has its handle has yet to go through the break.
	ins.mayReturn = ins.mayReturn && at.mayLeave && ins.listed && card.Handle == ins.card.Handle
	ins.card = card
	ins.lastListed = at.now
	ins.listed = true
	ins.unbroken = true
}

// begin starts a new insertion.
func (s *slot) begin(todo *actions, card konnektor.Card, at moment) {
	ins := &insertion{card: card, arrival: source.Inserted}
	if isFirst := s.insertion.lastListed.IsZero(); isFirst && at.wasThere {
		ins.arrival = source.WasThere
	}
	s.updateEmpty(todo, false)
	s.insertion = ins
	switch {
	case card.Type == konnektor.Unknown:
		s.failUnrecognised(todo)
	case card.Type == konnektor.EGK && ins.arrival == source.WasThere: // it must not be read just to be known again
		todo.send(source.Event{Kind: source.Resting, Slot: s.name})
	default:
		s.arrive(todo, ins)
	}
}

// resume goes on with a card that is listed again.
func (s *slot) resume(todo *actions, card konnektor.Card) {
	ins := s.insertion
	switch {
	case card.Type == konnektor.Unknown:
	case ins.state == reading:
		ins.returned = true
	case ins.state == due:
		ins.arrival = source.MayHaveRested
	case ins.needsAnotherRead():
		ins.arrival = source.MayHaveRested
		s.arrive(todo, ins)
	case card.Handle != ins.card.Handle:
		todo.send(source.Event{Kind: source.Resting, Slot: s.name})
	}
}

func (ins *insertion) needsAnotherRead() bool {
	return ins.state == failed || serialNumber(ins.card) == ""
}

func (s *slot) arrive(todo *actions, ins *insertion) {
	ins.state = due
	ins.blockedBy = nil
	ins.reportedBlock = false
	ins.isStalled = false
	todo.send(source.Event{Kind: source.Arrived, Slot: s.name})
}

// requestRead asks for the read of a card that is due. Each try follows a poll, so that it never uses a stale
// handle. Only a service waits for its SMC-B: a person is better told that the card has failed.
func (s *slot) requestRead(todo *actions, snap snapshot, waitsForSMCB bool) {
	ins := s.insertion
	switch {
	case ins.state != due, s.beingRead:
	case waitsForSMCB && snap.smcbErr != nil && ins.card.Type == konnektor.EGK:
		ins.blockedBy = snap.smcbErr
		ins.reportedBlock = true // as the poll's trouble
		s.stall(todo)
	default:
		// Arrived holds up --wait until the slot's next event. A card that has been told of as Held may get none.
		isHeld := ins.reserved && ins.reportedBlock
		if ins.isStalled && !isHeld {
			todo.send(source.Event{Kind: source.Arrived, Slot: s.name})
		}
		ins.isStalled = false
		ins.state = reading
		s.beingRead = true
		todo.reads = append(todo.reads, readRequest{card: ins.card, cards: snap.cards, slot: s, insertion: ins})
	}
}

// stall tells once that a card which is due has to wait for a trouble that may last. A read that is under way
// has a limit of its own.
func (s *slot) stall(todo *actions) {
	if ins := s.insertion; ins.state == due && !ins.isStalled {
		ins.isStalled = true
		todo.send(source.Event{Kind: source.Stalled, Slot: s.name})
	}
}

// lacksSMCB reports an SMC-B that a service waits for. After a power cut, it is missing and then locked.
func lacksSMCB(err error) bool {
	return lang.IsAny(err, ErrNoSMCB, ErrNoSuchSMCB, konnektor.ErrSMCBLocked, ErrSMCBUnusable)
}

// applyResult updates the state with what has come of a read.
func (s *watchState) applyResult(read readRequest, reading source.Reading, err error, now time.Time) (todo actions) {
	slot := read.slot
	ins := read.insertion
	slot.beingRead = false
	returned := ins.returned
	ins.returned = false
	isReserved := errors.Is(err, apdu.ErrBusy)
	ins.reserved = ins.reserved || isReserved
	// A reserved card's handle may die between the poll and the read. Nothing has been read then.
	lostItsHandle := ins.isFollowed() && errors.Is(err, konnektor.ErrHandleGone) && ins.deadHandle != read.card.Handle
	mayWait := isReserved || (s.unattended && lacksSMCB(err))
	hasWaitedEnough := s.finishing && ins.reportedBlock
	switch next := slot.insertion; {
	case next != ins && isReserved && ins.isFollowed() && isSameCard(next.card, ins.card):
		next.reserved = next.state == due // its new handle was listed before this answer came
	case next == ins && lostItsHandle:
		ins.deadHandle = read.card.Handle
		ins.state = due
	case next == ins && mayWait && !hasWaitedEnough:
		ins.block(err, now)
		if !ins.reportedBlock && (!isReserved || now.Sub(ins.blockedSince) >= s.busyTimeout) {
			ins.reportedBlock = true
			todo.send(source.Event{Kind: source.Held, Slot: slot.name, Err: err})
		}
	default:
		slot.finish(&todo, ins, reading, err)
	}
	if returned && slot.insertion == ins {
		slot.resume(&todo, ins.card)
	}
	return todo
}

func (ins *insertion) block(delay error, now time.Time) {
	if ins.blockedBy == nil {
		ins.blockedSince = now
	}
	ins.state = due
	ins.blockedBy = delay
}

func (s *slot) finish(todo *actions, ins *insertion, reading source.Reading, err error) {
	ins.reserved = false
	ins.state = failed
	if err == nil || lang.IsAny(err, konnektor.ErrOldCard, konnektor.ErrInvalidCard, konnektor.ErrBadData) {
		ins.state = done
	}
	if lacksSMCB(err) {
		err = lang.Wrap(errors.Join(err, ErrNotTriedAgain), "%v", err)
	}
	reading.ICCSN = serialNumber(ins.card)
	reading.Holder = ins.card.Holder
	event := source.Event{Kind: source.CardRead, Slot: s.name, Reading: reading, Err: err}
	if reading.ICCSN == "" {
		event = ins.previous.Judge(event, ins.arrival, ins.state == failed)
	}
	todo.send(event)
}
