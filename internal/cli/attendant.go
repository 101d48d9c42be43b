package cli

import (
	"time"

	"egk/internal/source"
)

// attendant is the person who inserts the cards for watch: what they are told, and
// how many cards they have fed in.
type attendant struct {
	*console
	present   bool // stderr is a terminal, so someone is looking
	beep      bool
	good, bad uint
	troubled  bool
}

func (a *attendant) cards() uint { return a.good + a.bad }

func (a *attendant) prompt(format string, args ...any) {
	if a.present {
		a.say(format, args...)
	}
}

func (a *attendant) tell(e source.Event) {
	switch e.Kind {
	case source.Ready:
		if a.troubled {
			a.say("note: the reader is there again")
		}
		a.troubled = false
		a.prompt("Insert a card. Ctrl-C ends.")
	case source.Removed:
		a.prompt("Insert the next card.")
	case source.PassedOver:
		a.prompt("Passing over the practice's own card in %s.", e.Slot)
	case source.Twin:
		a.prompt("Passing over %s: the card in another slot is taken instead.", e.Slot)
	case source.Held:
		a.say("warning: %s: %v; egk keeps trying", e.Slot, e.Err)
	case source.Trouble:
		a.troubled = true
		a.say("warning: %v; egk keeps waiting", e.Err)
	case source.CardRead: // see count
	}
}

// beepPause keeps a terminal from merging its bells into one.
const beepPause = 200 * time.Millisecond

func (a *attendant) count(good bool) {
	if good {
		a.good++
		a.prompt("Card %d read. Take it out.", a.cards())
		a.ring(1)
	} else {
		a.bad++
		a.prompt("Card %d FAILED. Take it out.", a.cards())
		a.ring(3)
	}
}

// recount takes back a card that was read, but whose command has failed.
func (a *attendant) recount() {
	a.good, a.bad = a.good-1, a.bad+1
	a.ring(3)
}

func (a *attendant) ring(times int) {
	for i := 0; a.beep && i < times; i++ {
		time.Sleep(time.Duration(min(i, 1)) * beepPause)
		a.sayRaw("\a")
	}
}

func (a *attendant) summary() { a.prompt("Done: %d read, %d failed.", a.good, a.bad) }
