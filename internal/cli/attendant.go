package cli

import (
	"slices"
	"time"

	"egk/internal/lang"
	"egk/internal/source"
	"egk/internal/trace"
)

// attendant is the person who inserts the cards for watch: what they are told, and
// how many cards they have fed in.
type attendant struct {
	*console
	present    bool // stderr is a terminal, so someone is looking
	service    bool // stderr is a log, which must account for every card
	beep       bool
	untilEnter bool
	trouble    error // that keeps egk from reading cards
	cards      uint
	// warned and failed are the numbers of the cards to look at.
	warned, failed []uint
}

// next numbers a card.
func (a *attendant) next() uint {
	a.cards++
	return a.cards
}

func (a *attendant) prompt(format string, args ...any) {
	if a.present {
		a.say(format, args...)
	}
}

func (a *attendant) passOver(format string, args ...any) {
	if a.present || a.service {
		a.say(format, args...)
	}
}

func (a *attendant) tell(e source.Event) {
	switch e.Kind {
	case source.Ready:
		if a.trouble != nil {
			a.say("note: egk can read cards again")
		}
		a.trouble = nil
		a.tracer.Tell("", trace.Ready, "egk can read cards")
		if a.untilEnter {
			a.prompt("Insert a card. Enter ends.")
		} else {
			a.prompt("Insert a card. Ctrl-C ends.")
		}
	case source.Removed:
		if a.untilEnter {
			a.prompt("Insert the next card, or end with Enter.")
			return
		}
		a.prompt("Insert the next card.")
	case source.PassedOver:
		a.passOver("Passing over the practice's own card in %s.", e.Slot)
	case source.Twin:
		a.passOver("Passing over %s: the card in another slot is taken instead.", e.Slot)
	case source.Held:
		a.say("warning: %s: %v; egk keeps trying", e.Slot, e.Err)
	case source.Unrecognised:
		a.tellOfPassed(e.Slot, e.Err)
	case source.Trouble:
		a.trouble = e.Err
		a.tracer.Tell("", trace.Waiting, e.Err.Error())
		a.tellOfWait(e.Err)
	case source.AllDesks:
		a.say("warning: without --reader, egk takes the cards of every terminal, perhaps of other desks too: %s",
			e.Slot)
		a.say("hint: %s", a.situation.ChooseDesk())
	case source.Notice:
		a.say("%s", e.Text)
	case source.Resting:
		a.passOver("Passing over the card in %s: it was there before.", e.Slot)
	case source.Arrived, source.CardRead: // see read and fail
	}
}

// beepPause keeps a terminal from merging its bells into one.
const beepPause = 200 * time.Millisecond

func (a *attendant) read(number uint, withWarning bool) {
	if withWarning {
		a.warned = append(a.warned, number)
		a.prompt("Card %d read, with a WARNING. Take it out.", number)
		a.ring(2)
		return
	}
	a.prompt("Card %d read. Take it out.", number)
	a.ring(1)
}

// warnAbout returns the way to warn of one card among many.
func (a *attendant) warnAbout(number uint) func(...lang.Text) {
	return func(messages ...lang.Text) {
		for _, message := range messages {
			a.say("warning: card %d: %s", number, message)
		}
	}
}

// fail is also for a card that was read, but then not delivered.
func (a *attendant) fail(number uint) {
	a.failed = append(a.failed, number)
	a.prompt("Card %d FAILED.", number)
	a.ring(3)
}

func (a *attendant) ring(times int) {
	for i := 0; a.beep && i < times; i++ {
		a.messages.add(piece{pause: time.Duration(min(i, 1)) * beepPause, text: "\a"})
	}
}

func (a *attendant) summary() {
	a.failed = slices.Compact(slices.Sorted(slices.Values(a.failed))) // several destinations may fail a card
	warned := slices.DeleteFunc(a.warned, func(number uint) bool { return slices.Contains(a.failed, number) })
	read := lang.Textf("%d read", int(a.cards)-len(a.failed))
	failed := lang.Textf("%d failed", len(a.failed))
	if len(warned) > 0 {
		read = lang.Textf("%s, %d with a warning (%s)", read, len(warned), cardList(warned))
	}
	if len(a.failed) == 0 {
		a.prompt("Done: %s, %s.", read, failed)
		return
	}
	a.prompt("Done: %s; %s (%s).", read, failed, cardList(a.failed))
}

func cardList(numbers []uint) lang.Text {
	cards := make([]lang.Text, len(numbers))
	for i, number := range numbers {
		cards[i] = lang.Textf("card %d", number)
	}
	return lang.Join(cards, ", ")
}
