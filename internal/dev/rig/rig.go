// Package rig puts simulated cards behind a CT-API library, a PC/SC library and
// a real pcscd, for the tests and benchmarks. Its sockets are on loopback.
package rig

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"egk/internal/apdu"
	"egk/internal/cardimage"
	"egk/internal/sys/worker"
)

// Rig is a reader, or a terminal, with two slots.
type Rig struct {
	mu      sync.Mutex
	changed chan struct{} // closed and replaced at each change
	state   State
}

// State is all that a test can set or look at, through Rig.With.
type State struct {
	Slots [2]Slot
	Fault Fault
	// Paced makes each command take its modelled time.
	Paced bool
	// NeedsReset is the CCID driver: after a failed transmission, it sends the card
	// nothing until that is reset.
	NeedsReset bool
	// Slept is how long the computer has been in standby. Only the time of day has gone on meanwhile.
	Slept    time.Duration
	Slowness Slowness
	Log      []Exchange

	// The terminal.
	Mobile         bool
	Records        []*cardimage.Image
	Locked         bool
	ResetAnswer    apdu.Status // in place of the true answer to RESET CT
	RequestAnswer  apdu.Status // in place of the true answer to REQUEST ICC
	Unplugged      bool
	TimerAnswer    apdu.Status // to any command with a waiting time
	NoGetStatus    bool        // the terminal refuses it
	FailsGetStatus bool        // the library does
	NeedsInit      bool        // after a failed transmission, nothing works until CT_init
	linkLost       bool
	UseSlot        uint8  // for the terminal within the process; 0 for the first
	LockFile       string // the same; a transfer needs one
	Open           int    // calls of CT_init less those of CT_close

	// The PC/SC library: its calls so far, and results to give in place of success.
	Calls   []string
	Results map[string][]uint32
	SwapAt  map[string]*Card // comes into the second slot at the next call of a function

	// The readers within the process: the transactions that are open, and how often
	// one was open while another was asked for.
	Held, Overlaps int
}

// Slowness is how long the calls to the readers and the terminal within the process take.
type Slowness struct {
	Call    time.Duration // every one
	Connect time.Duration // on top of that, to connect to a card or to activate it
	Release time.Duration // on top of that, to let go of a card
}

// Slownesses returns some that must change nothing but the time, as no call takes the ten seconds of the timeout.
func Slownesses() []Slowness {
	const nearly = 9900 * time.Millisecond
	return []Slowness{
		{Call: 260 * time.Millisecond}, {Call: 800 * time.Millisecond}, {Call: nearly},
		{Connect: 1100 * time.Millisecond}, {Connect: 4 * time.Second}, {Connect: nearly},
		{Release: 2500 * time.Millisecond}, {Release: nearly},
		{Call: time.Second, Connect: 3 * time.Second, Release: 3 * time.Second},
	}
}

// Slot is a place for a card.
type Slot struct {
	Card *Card
	// These are for the readers within the process.
	Name      string
	BusyUntil time.Time // another program holds the card
	Exclusive bool      // in a way that is refused at once, not waited for
	Shared    bool      // another program keeps a connection open, which is no obstacle

	Active       bool // since the card was inserted
	events       int
	polled, seen int
}

// Exchange is a command that reached a card.
type Exchange struct {
	Slot            int
	Command, Answer []byte
	At              time.Time
}

// Modelled is the time that an exchange takes on the card of gemLF_Impl_eGK
// Anhang B: a least-squares fit to the READ commands timed there.
func (e Exchange) Modelled() time.Duration {
	return 56800*time.Microsecond + time.Duration(len(e.Command)+len(e.Answer))*117*time.Microsecond
}

// New returns a rig with these cards in its slots.
func New(cards ...*Card) *Rig {
	r := &Rig{changed: make(chan struct{})}
	for i, card := range cards {
		r.Insert(i, card)
	}
	return r
}

// WithFault returns a rig whose one card is reached through a fault.
func WithFault(card *Card, fault Fault) *Rig {
	r := New(card)
	r.With(func(s *State) { s.Fault = fault })
	return r
}

// With gives f the state, and wakes all who wait on it.
func (r *Rig) With(f func(*State)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	f(&r.state)
	close(r.changed)
	r.changed = make(chan struct{})
}

// peek is With for a look that changes nothing.
func (r *Rig) peek(f func(*State)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	f(&r.state)
}

// State returns a copy of the state.
func (r *Rig) State() (s State) {
	r.peek(func(now *State) { s = *now; s.Log, s.Calls = slices.Clone(s.Log), slices.Clone(s.Calls) })
	return s
}

// Await reports whether a condition came true in time.
func (r *Rig) Await(limit time.Duration, condition func(*State) bool) bool {
	timer := time.NewTimer(limit)
	defer timer.Stop()
	for {
		r.mu.Lock()
		met := condition(&r.state)
		changed := r.changed
		r.mu.Unlock()
		if met {
			return true
		}
		select {
		case <-changed:
		case <-timer.C:
			return false
		}
	}
}

func (r *Rig) slowness() (s Slowness) {
	r.peek(func(state *State) { s = state.Slowness })
	return s
}

// delay takes the time of some calls, and more on top.
func (r *Rig) delay(ctx context.Context, calls int, more time.Duration) error {
	length := time.Duration(calls)*r.slowness().Call + more
	if length == 0 {
		return nil
	}
	return worker.Pause(ctx, length)
}

func (r *Rig) wallClock() time.Time {
	var slept time.Duration
	r.peek(func(s *State) { slept = s.Slept })
	return time.Now().Add(slept)
}

// Insert puts a card in a slot, or with nil takes it out.
func (r *Rig) Insert(slot int, card *Card) { r.With(func(s *State) { s.Slots[slot].put(card) }) }

func (s *Slot) put(card *Card) { s.Card, s.Active, s.events = card, false, s.events+1 }

// ErrUnnoticed reports that nobody is watching the slot.
var ErrUnnoticed = errors.New("the change in the slot went unnoticed")

// Settle waits until pcscd, or a program that polls the terminal, has seen the
// slot as it is.
func (r *Rig) Settle(slot int) error {
	if !r.Await(20*time.Second, func(s *State) bool { return s.Slots[slot].seen == s.Slots[slot].events }) {
		return ErrUnnoticed
	}
	return nil
}

// Swap takes the card out, waits for that to be seen, and inserts another.
func (r *Rig) Swap(slot int, card *Card) error {
	r.Insert(slot, nil)
	err := r.Settle(slot)
	r.Insert(slot, card)
	return err
}

// Card sends commands to the card in a slot, with no reader in between.
func (r *Rig) Card(slot int) apdu.Transmitter {
	return apdu.TransmitFunc(func(command []byte) ([]byte, error) { return r.transmit(slot, command) })
}

// transmit passes a command to a card, through the fault if there is one.
func (r *Rig) transmit(slot int, command []byte) (answer []byte, err error) {
	e := Exchange{Slot: slot, Command: slices.Clone(command), At: time.Now()}
	paced := false
	r.With(func(s *State) {
		if s.Slots[slot].Card == nil {
			err = apdu.ErrRemoved
			return
		}
		genuine := func(command []byte) []byte { return s.answer(slot, command) }
		card := s.Slots[slot].Card
		if card.stuck {
			err = apdu.ErrTransmission
			return
		}
		if s.Fault == nil {
			answer = genuine(command)
		} else {
			answer, err = s.Fault(Attempt{State: s, Slot: &s.Slots[slot], Command: command, genuine: genuine})
		}
		card.stuck = s.NeedsReset && errors.Is(err, apdu.ErrTransmission)
		e.Answer = answer
		paced = s.Paced
		s.Log = append(s.Log, e)
	})
	if paced {
		time.Sleep(e.Modelled())
	}
	return answer, err
}

func (s *State) answer(slot int, command []byte) []byte {
	card := s.Slots[slot].Card
	switch {
	case !s.Mobile:
	case s.Locked && (command[1] == apdu.InsReadBinary || command[1] == apdu.InsEraseBinary):
		return status(apdu.NotAllowed)
	case command[1] == apdu.InsEraseBinary:
		s.Records = s.Records[1:]
		s.Slots[slot].put(nil)
		return status(apdu.OK)
	case command[1] == apdu.InsReadBinary && command[3] != 0: // such a terminal knows no offsets
		return status(apdu.OffsetTooBig)
	}
	return card.answer(command)
}

func status(s apdu.Status) []byte { return apdu.Response{Status: s}.Bytes() }
