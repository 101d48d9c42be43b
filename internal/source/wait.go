package source

import (
	"errors"
	"time"

	"egk/internal/apdu"
	"egk/internal/egk"
	"egk/internal/lang"
	"egk/internal/pcsc"
	"egk/internal/sys/worker"
)

// Deadline is the end of the time for a card to come.
type Deadline struct {
	at         time.Time
	onWait     func()
	onPassOver func(slot string, why error)
}

// Deadline starts the request's time of waiting.
func (r Request) Deadline() Deadline {
	return Deadline{at: time.Now().Add(r.Wait), onWait: r.OnWait, onPassOver: r.OnPassOver}
}

// Announce tells the user that the search waits.
func (d Deadline) Announce() {
	if d.onWait != nil && d.Waiting() {
		d.onWait()
	}
}

// Left returns the time that remains.
func (d Deadline) Left() time.Duration { return time.Until(d.at) }

// Waiting reports whether time remains.
func (d Deadline) Waiting() bool { return d.Left() > 0 }

// PassOver tells of a card that is not taken, unless the time is up and the error says it.
func (d Deadline) PassOver(slot string, why error) {
	if d.onPassOver != nil && d.Waiting() {
		d.onPassOver(slot, why)
	}
}

// worthWaiting reports whether another card or reader would end an error.
func worthWaiting(err error) bool {
	return egk.Transient(err) || lang.IsAny(err, apdu.ErrNoCard, apdu.ErrMute, apdu.ErrRemoved, apdu.ErrBusy,
		egk.ErrNotInsurance, egk.ErrNoMemoryCards, pcsc.ErrNoReader, ErrNoSuchReader)
}

// keepObstacle adds to the end of the run why the search has taken no card, unless there just was none of a patient's.
func keepObstacle(err, obstacle error) error {
	if lang.IsAny(obstacle, apdu.ErrNoCard, egk.ErrPracticeCard) {
		return err
	}
	return worker.KeepCause(err, obstacle)
}

// ErrTimeUp is the apdu.ErrNoCard of a wait that was in vain.
var ErrTimeUp = lang.Subtype(apdu.ErrNoCard)

// NoCardWithin returns ErrTimeUp with its sentence.
func NoCardWithin(wait time.Duration) error {
	return lang.Wrap(ErrTimeUp, "no card was inserted within %v", wait)
}

// TimeUp returns the error of a search that has found no card. It does not blame the practice's own card for
// a patient's that never came.
func TimeUp(err error, request Request) error {
	saysMore := lang.IsAny(err, ErrNoRecord, ErrOtherSlot)
	noPatientCame := isPracticeCard(err) || (errors.Is(err, apdu.ErrNoCard) && !saysMore)
	if request.Wait > 0 && noPatientCame {
		return NoCardWithin(request.Wait)
	}
	return err
}
