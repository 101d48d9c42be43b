package remote

// The part of a watchState that is about one slot, and the card in it.

import (
	"cmp"
	"errors"
	"time"

	"egk/internal/apdu"
	"egk/internal/konnektor"
	"egk/internal/source"
)

// readState is how far a visit has got.
type readState int

const (
	done    readState = iota // it was read, refused for a fault of its own, or passed over
	due                      // it is to be read
	reading                  // an order is under way
	failed                   // it is asked for again after a break, and only then: each read is logged on the card
)

// slotCard is what egk takes for one insertion of a card, through all its handles.
type slotCard struct {
	card       konnektor.Card // as it was last listed
	lastListed time.Time      // when that was
	state      readState

	listed    bool // at the last look at its terminal
	unbroken  bool // and that terminal has been up since
	mayReturn bool // a break may be why it is missing, or has a new handle
	returned  bool // it has, while it was being read

	// A card without an ICCSN is known only by what a read gives.
	arrival  source.Arrival
	previous source.PreviousCard

	blockedBy     error // why it is still due
	blockedSince  time.Time
	reportedBlock bool
}

// slot is a slot of a Konnektor's terminal.
type slot struct {
	name      string    // of the terminal
	insertion *slotCard // the latest, which is the zero one before the first card
	beingRead bool      // an order is under way, perhaps for an earlier visit
}

func newSlot(atUnattendedStart bool) *slot {
	slot := &slot{insertion: &slotCard{}}
	if atUnattendedStart {
		slot.insertion.arrival = source.WasThere
	}
	return slot
}

// readRequest is a read to be made.
type readRequest struct {
	card      konnektor.Card
	cards     []konnektor.Card // all that were listed with it, among them the SMC-B
	slot      *slot
	insertion *slotCard
}

// continuesAs reports whether a listed card may be this visit's.
func (v *slotCard) continuesAs(card konnektor.Card) bool {
	isAlike := card.Type == v.card.Type && serialNumber(card) == serialNumber(v.card)
	// A Konnektor uses no handle twice, until it restarts.
	keptItsHandle := card.Handle == v.card.Handle && v.unbroken
	return isAlike && (keptItsHandle || v.mayReturn)
}

func (s *slot) updateEmpty(p *actions, terminalIsUp bool) {
	v := s.insertion
	if v.state == due {
		s.finish(p, v, source.Reading{}, cmp.Or(v.blockedBy, source.ErrRemoved))
	}
	if v.listed && terminalIsUp {
		v.listed = false
		p.send(source.Event{Kind: source.Removed, Slot: s.name})
	}
}

func (s *slot) updateCard(p *actions, card konnektor.Card, now time.Time) {
	switch v := s.insertion; {
	case !v.continuesAs(card):
		s.begin(p, card)
	case !v.listed || !v.unbroken || card.Handle != v.card.Handle:
		s.resume(p, card)
	}
	v := s.insertion
	v.card = card
	v.lastListed = now
	v.listed = true
	v.unbroken = true
	v.mayReturn = false
}

// begin starts a new visit.
func (s *slot) begin(p *actions, card konnektor.Card) {
	v := &slotCard{card: card, arrival: source.Inserted}
	if isFirst := s.insertion.lastListed.IsZero(); isFirst {
		v.arrival = s.insertion.arrival
	}
	s.updateEmpty(p, false)
	s.insertion = v
	switch {
	case card.Type == konnektor.Unknown && v.arrival == source.WasThere:
	case card.Type == konnektor.Unknown:
		p.send(source.Event{Kind: source.Unrecognised, Slot: s.name, Err: ErrUnrecognised})
	case card.Type == konnektor.EGK && v.arrival == source.WasThere: // it must not be read just to be known again
		p.send(source.Event{Kind: source.Resting, Slot: s.name})
	default:
		s.arrive(p, v)
	}
}

// resume goes on with a card that is listed again.
func (s *slot) resume(p *actions, card konnektor.Card) {
	v := s.insertion
	switch {
	case card.Type == konnektor.Unknown:
	case v.state == reading:
		v.returned = true
	case v.state == due:
		v.arrival = source.MayHaveRested
	case v.needsAnotherRead():
		v.arrival = source.MayHaveRested
		s.arrive(p, v)
	case card.Handle != v.card.Handle:
		p.send(source.Event{Kind: source.Resting, Slot: s.name})
	}
}

func (v *slotCard) needsAnotherRead() bool { return v.state == failed || serialNumber(v.card) == "" }

func (s *slot) arrive(p *actions, v *slotCard) {
	v.state = due
	v.blockedBy = nil
	v.reportedBlock = false
	p.send(source.Event{Kind: source.Arrived, Slot: s.name})
}

// requestRead has a card read that is due. Each try follows a look, so that it never uses a stale handle.
func (s *slot) requestRead(p *actions, l snapshot) {
	v := s.insertion
	switch {
	case v.state != due, s.beingRead:
	case l.smcbErr != nil && v.card.Type == konnektor.EGK:
		v.blockedBy = l.smcbErr
		v.reportedBlock = true // as the look's trouble
	default:
		v.state = reading
		s.beingRead = true
		p.reads = append(p.reads, readRequest{card: v.card, cards: l.cards, slot: s, insertion: v})
	}
}

// lacksSMCB reports an SMC-B that a service waits for. After a power cut, it is missing and then locked.
func lacksSMCB(err error) bool {
	return isAny(err, ErrNoSMCB, ErrNoSuchSMCB, konnektor.ErrSMCBLocked, ErrSMCBUnusable)
}

// applyResult takes what has come of an order.
func (s *watchState) applyResult(o readRequest, reading source.Reading, err error, now time.Time) (p actions) {
	slot := o.slot
	v := o.insertion
	slot.beingRead = false
	returned := v.returned
	v.returned = false
	isReserved := errors.Is(err, apdu.ErrBusy)
	mayWait := isReserved || (s.unattended && lacksSMCB(err))
	hasWaitedEnough := s.finishing && v.reportedBlock
	if mayWait && slot.insertion == v && !hasWaitedEnough {
		v.block(err, now)
		if !v.reportedBlock && (!isReserved || now.Sub(v.blockedSince) >= s.busyTimeout) {
			v.reportedBlock = true
			p.send(source.Event{Kind: source.Held, Slot: slot.name, Err: err})
		}
	} else {
		slot.finish(&p, v, reading, err)
	}
	if returned && slot.insertion == v {
		slot.resume(&p, v.card)
	}
	return p
}

func (v *slotCard) block(delay error, now time.Time) {
	if v.blockedBy == nil {
		v.blockedSince = now
	}
	v.state = due
	v.blockedBy = delay
}

func (s *slot) finish(p *actions, v *slotCard, reading source.Reading, err error) {
	v.state = failed
	if err == nil || isAny(err, konnektor.ErrOldCard, konnektor.ErrInvalidCard, konnektor.ErrBadData) {
		v.state = done
	}
	reading.ICCSN = serialNumber(v.card)
	event := source.Event{Kind: source.CardRead, Slot: s.name, Reading: reading, Err: err}
	if reading.ICCSN == "" {
		event = v.previous.Judge(event, v.arrival, v.state == failed)
	}
	p.send(event)
}
