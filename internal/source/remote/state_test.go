package remote

// Orders of events that the random practice meets seldom or never.

import (
	"testing"
	"time"

	"egk/internal/konnektor"
	"egk/internal/source"
)

// scene is one terminal, with no card of the practice to give a restart away.
type scene struct {
	state    watchState
	now      time.Time
	terminal konnektor.Terminal
	orders   []readRequest
}

func newScene() *scene {
	return &scene{
		state:    watchState{choice: &choice{}},
		now:      time.Unix(1e9, 0),
		terminal: konnektor.Terminal{ID: "1", Name: "Empfang", MAC: "02-0A", Connected: true},
	}
}

func (s *scene) see(l snapshot) {
	s.now = s.now.Add(time.Second)
	s.orders = append(s.orders, s.state.applySnapshot(l, s.now).reads...)
}

// list shows the one eGK under this handle, or no card with "".
func (s *scene) list(handle string) {
	l := snapshot{terminals: []konnektor.Terminal{s.terminal}}
	if handle != "" {
		l.cards = []konnektor.Card{{
			Type: konnektor.EGK, ICCSN: "80276999990000004711", Handle: handle, Terminal: s.terminal.ID, Slot: "1",
		}}
	}
	s.see(l)
}

func (s *scene) endRead(err error) {
	s.state.applyResult(s.orders[len(s.orders)-1], source.Reading{}, err, s.now)
}

func (s *scene) wantReads(t *testing.T, want int) {
	t.Helper()
	if len(s.orders) != want {
		t.Errorf("the card is read %d times, want %d", len(s.orders), want)
	}
}

func TestANewIDAloneIsASignOfARestart(t *testing.T) {
	s := newScene()
	s.list("a")
	s.endRead(nil)
	s.terminal.ID = "2"
	s.list("b")
	s.wantReads(t, 1)
}

func TestACardThatLeftLongBeforeARestartComesAgainEvenWithItsOldHandle(t *testing.T) {
	s := newScene()
	s.list("a")
	s.endRead(nil)
	for range 10 {
		s.list("")
	}
	s.see(snapshot{err: konnektor.ErrLost})
	s.list("a")
	s.wantReads(t, 2)
}

func TestAReadThatFailsOnlyAfterTheRestartIsMadeAgain(t *testing.T) {
	s := newScene()
	s.list("a")
	s.see(snapshot{err: konnektor.ErrLost})
	s.list("b")
	s.endRead(konnektor.ErrLost)
	s.list("b")
	s.wantReads(t, 2)
}

func TestTheFirstPatientAtATerminalThatTurnsUpLateIsRead(t *testing.T) {
	s := newScene()
	s.state.unattended = true
	s.state.choice.selector = "Empfang"
	all := []konnektor.Terminal{{ID: "2", Name: "Empfang 2", MAC: "02-0B", Connected: true}}
	var cards []konnektor.Card
	for second := range 20 {
		switch second {
		case 4: // it has no SMC-KT, so the list of cards stays the same
			all = append(all, s.terminal)
		case 12:
			cards = []konnektor.Card{{Type: konnektor.EGK, ICCSN: "80276999990000004711", Handle: "a", Terminal: "1", Slot: "1"}}
		}
		snap := snapshot{cards: cards}
		if poll := s.state.nextPoll(s.now.Add(time.Second)); poll.wantsTerminals || !poll.isQuiet(cards) {
			snap.terminals = all
		}
		s.see(snap)
	}
	s.wantReads(t, 1)
}
