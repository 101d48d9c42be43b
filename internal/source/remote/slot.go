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
	card       konnektor.Card // as it was last listed
	lastListed time.Time      // when that was
	state      readState

	listed    bool // at the last poll at its terminal
	unbroken  bool // and that terminal has been up since
	mayReturn bool // a break may be why it is missing, or has a new handle
	returned  bool // it has, while it was being read

	// A card without an ICCSN is known only by what a read gives.
	arrival  source.Arrival
	previous source.PreviousCard

	blockedBy     error // why it is still due
	blockedSince  time.Time
	reportedBlock bool
	// reserved is set from a read that has found the card reserved until its outcome.
	reserved   bool
	deadHandle string // that a read has been refused for since
}

// slot is a slot of a Konnektor's terminal.
type slot struct {
	name      string     // of the terminal
	insertion *insertion // the latest, which is the zero one before the first card
	beingRead bool       // a read is under way, perhaps for an earlier insertion
	fromStart bool       // its first card was listed from the start
}

// newSlot returns a slot in which a card has just been listed, perhaps from the start.
func newSlot(fromStart, unattended bool) *slot {
	s := &slot{insertion: &insertion{}, fromStart: fromStart}
	if fromStart && unattended {
		s.insertion.arrival = source.WasThere
	}
	return s
}

// readRequest is a read to be made.
type readRequest struct {
	card      konnektor.Card
	cards     []konnektor.Card // all that were listed with it, among them the SMC-B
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

// updateCard takes a card that is listed. With mayLeave, a break has only just shown.
func (s *slot) updateCard(todo *actions, card konnektor.Card, now time.Time, mayLeave bool) {
	switch ins := s.insertion; {
	case !ins.continuesAs(card):
		s.begin(todo, card)
	case !ins.listed || !ins.unbroken || card.Handle != ins.card.Handle:
		s.resume(todo, card)
	}
	ins := s.insertion
	// A card that still has its handle has yet to go through the break.
	ins.mayReturn = ins.mayReturn && mayLeave && ins.listed && card.Handle == ins.card.Handle
	ins.card = card
	ins.lastListed = now
	ins.listed = true
	ins.unbroken = true
}

// begin starts a new insertion.
func (s *slot) begin(todo *actions, card konnektor.Card) {
	ins := &insertion{card: card, arrival: source.Inserted}
	isFirst := s.insertion.lastListed.IsZero()
	if isFirst {
		ins.arrival = s.insertion.arrival
	}
	s.updateEmpty(todo, false)
	s.insertion = ins
	switch {
	case card.Type == konnektor.Unknown && ins.arrival == source.WasThere:
	case card.Type == konnektor.Unknown && isFirst && s.fromStart: // it may be the terminal's own
		todo.send(source.Event{Kind: source.Unrecognised, Slot: s.name, Err: ErrUnrecognised})
	case card.Type == konnektor.Unknown:
		todo.send(source.Event{Kind: source.CardRead, Slot: s.name, Err: ErrUnrecognised, Uncounted: true})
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
	todo.send(source.Event{Kind: source.Arrived, Slot: s.name})
}

// requestRead asks for the read of a card that is due. Each try follows a poll, so that it never uses a stale
// handle.
func (s *slot) requestRead(todo *actions, snap snapshot) {
	ins := s.insertion
	switch {
	case ins.state != due, s.beingRead:
	case snap.smcbErr != nil && ins.card.Type == konnektor.EGK:
		ins.blockedBy = snap.smcbErr
		ins.reportedBlock = true // as the poll's trouble
	default:
		ins.state = reading
		s.beingRead = true
		todo.reads = append(todo.reads, readRequest{card: ins.card, cards: snap.cards, slot: s, insertion: ins})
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
	reading.ICCSN = serialNumber(ins.card)
	reading.Holder = ins.card.Holder
	event := source.Event{Kind: source.CardRead, Slot: s.name, Reading: reading, Err: err}
	if reading.ICCSN == "" {
		event = ins.previous.Judge(event, ins.arrival, ins.state == failed)
	}
	todo.send(event)
}
