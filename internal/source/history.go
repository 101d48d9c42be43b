package source

import (
	"cmp"
	"context"
	"time"

	"egk/internal/apdu"
	"egk/internal/cardimage"
	"egk/internal/egk"
	"egk/internal/lang"
	"egk/internal/pcsc"
	"egk/internal/sys/worker"
)

// Arrival says how a card may have come into the slot in which a watch finds it.
type Arrival int

// The kinds of arrival.
const (
	// Inserted is a card that someone has just put in.
	Inserted Arrival = iota
	// MayHaveRested is a card that shows after an outage or standby. It may be the one from before.
	MayHaveRested
	// WasThere is a card from before an unattended start, which may be a restart.
	WasThere
)

// PreviousCard is what is known of the card that a slot has held since the last certain insertion.
type PreviousCard struct {
	// image is that of the last card which was read whole in the slot.
	image *cardimage.Image
	// failure is why the last try has failed, if the card itself was at fault.
	failure error
	iccsn   string
	// wasThere is set if it was passed over at an unattended start, whether or not it could be read.
	wasThere bool
}

// contradicts reports whether a read has shown another serial number.
func (p PreviousCard) contradicts(e Event) bool {
	return p.iccsn != "" && e.Reading.ICCSN != "" && p.iccsn != e.Reading.ICCSN
}

// matches reports whether there is reason to think that a read was of this card. Without one,
// twice is better than never.
func (p PreviousCard) matches(e Event, interrupted bool) bool {
	switch {
	case p.contradicts(e):
		return false
	case p.wasThere && p.iccsn != "" && p.iccsn == e.Reading.ICCSN:
		return true
	case e.Err == nil:
		return p.image != nil && egk.MayBeSame(p.image, e.Reading.Image)
	default:
		return !interrupted && SameCause(e.Err, p.failure)
	}
}

// updatedBy returns what is known after a read. One that breaks off takes nothing away, so the card is known
// after any number of outages.
func (p PreviousCard) updatedBy(e Event, interrupted bool) PreviousCard {
	if p.contradicts(e) {
		p = PreviousCard{}
	}
	p.iccsn = cmp.Or(p.iccsn, e.Reading.ICCSN)
	switch {
	case e.Err == nil:
		p.image = e.Reading.Image
		p.failure = nil
	case !interrupted:
		p.failure = e.Err
	}
	return p
}

// Judge returns what to report of a read, which is Resting if its card has been dealt with already.
// It also notes what the read has shown.
func (p *PreviousCard) Judge(e Event, a Arrival, interrupted bool) Event {
	if a != MayHaveRested {
		*p = PreviousCard{wasThere: a == WasThere}
	}
	if e.Kind == Twin {
		return e
	}
	isResting := a == WasThere || p.matches(e, interrupted)
	*p = p.updatedBy(e, interrupted)
	if isResting {
		return Event{Kind: Resting, Slot: e.Slot}
	}
	return e
}

// slotMemory is what watch remembers of a reader's slot from one card to the next.
type slotMemory struct {
	previous PreviousCard
	// size is the largest kind of read that the slot's reader is thought to carry.
	size egk.ReadSize
	// proven is set once an eGK has been read with that size.
	proven bool
}

// forget drops what is known of a card that is certain to have left.
func (m *slotMemory) forget() { m.previous = PreviousCard{} }

// brokeOff reports whether a read has ended for no fault of the card.
func brokeOff(err error) bool {
	return lang.IsAny(err, apdu.ErrTransmission, apdu.ErrReset, apdu.ErrRemoved, worker.ErrTimeout,
		pcsc.ErrReaderGone, pcsc.ErrNoService, context.Canceled)
}

// session returns a session that starts with the size of reads that the reader has turned out to need.
func (m *slotMemory) session(s Direct, request Request, h Arrival) *Session {
	if h == WasThere { // nobody is there to ask
		request.AskCAN = nil
	}
	session := NewSession(s, request)
	session.access = session.access.atMost(m.size)
	return session
}

// learn keeps the size that an eGK has taken, so that only a reader's first card pays
// for finding it. Once a size has worked, a smaller one is put down to a disturbance.
func (m *slotMemory) learn(s *Session, e Event) {
	readAnEGK := e.Err == nil && e.Reading.Image.Memory == nil
	if !readAnEGK || m.proven {
		return
	}
	m.proven = s.access.size == m.size
	m.size = s.access.size
}

// settleTime is how long a reader that has just come may show its slot as empty.
const settleTime = 2 * time.Second
