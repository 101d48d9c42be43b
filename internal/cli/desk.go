package cli

import (
	"os"
	"time"

	"egk/internal/source"
)

// desk keeps watch's count, and guides the person who inserts the cards.
type desk struct {
	attended  bool // stderr is a terminal
	beep      bool
	good, bad uint
	troubled  bool
}

func (d *desk) cards() uint { return d.good + d.bad }

func (d *desk) prompt(text string, args ...any) {
	if d.attended {
		say(text, args...)
	}
}

func (d *desk) tell(e source.Event) {
	switch e.Kind {
	case source.Ready:
		if d.troubled {
			say("note: the reader is there again")
		}
		d.troubled = false
		d.prompt("Insert a card. Ctrl-C ends.")
	case source.Removed:
		d.prompt("Insert the next card.")
	case source.PassedOver:
		d.prompt("Passing over the practice's own card in %s.", e.Slot)
	case source.Trouble:
		d.troubled = true
		say("warning: %v; egk keeps waiting", e.Err)
	case source.CardRead: // see count
	}
}

// beepPause keeps a terminal from merging its bells into one.
const beepPause = 200 * time.Millisecond

func (d *desk) count(good bool) {
	outcome, beeps := "read", 1
	if good {
		d.good++
	} else {
		d.bad++
		outcome, beeps = "FAILED", 3
	}
	d.prompt("Card %d %s. Take it out.", d.cards(), outcome)
	for i := 0; d.beep && i < beeps; i++ {
		time.Sleep(time.Duration(min(i, 1)) * beepPause)
		_, _ = os.Stderr.WriteString("\a")
	}
}

func (d *desk) summary() { d.prompt("Done: %d read, %d failed.", d.good, d.bad) }
