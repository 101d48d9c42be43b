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

func (a *attendant) prompt(text string, args ...any) {
	if a.present {
		a.say(text, args...)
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
		a.prompt("Passing over the contactless card in %s, as a card is inserted.", e.Slot)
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
	outcome, beeps := "read", 1
	if good {
		a.good++
	} else {
		a.bad++
		outcome, beeps = "FAILED", 3
	}
	a.prompt("Card %d %s. Take it out.", a.cards(), outcome)
	for i := 0; a.beep && i < beeps; i++ {
		time.Sleep(time.Duration(min(i, 1)) * beepPause)
		a.sayRaw("\a")
	}
}

func (a *attendant) summary() { a.prompt("Done: %d read, %d failed.", a.good, a.bad) }
