package watch

import (
	"slices"

	"egk/internal/console"
	"egk/internal/lang"
	"egk/internal/source"
	"egk/internal/trace"
)

// attendant is the person who inserts the cards for watch: what they are told, and
// how many cards they have fed in.
type attendant struct {
	console    *console.Console
	tracer     *trace.Tracer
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
		a.console.Say(format, args...)
	}
}

func (a *attendant) passOver(format string, args ...any) {
	if a.present || a.service {
		a.console.Say(format, args...)
	}
}

func (a *attendant) tell(e source.Event) {
	switch e.Kind {
	case source.Ready:
		if a.trouble != nil {
			a.console.Say("note: egk can read cards again")
		}
		a.trouble = nil
		a.tracer.Remark("", trace.Ready, "egk can read cards")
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
		a.console.Say("warning: %s: %v; egk keeps trying", e.Slot, e.Err)
	case source.Unrecognised:
		a.console.ReportPassedOver(e.Slot, e.Err)
	case source.Trouble:
		a.trouble = e.Err
		a.tracer.Remark("", trace.Waiting, e.Err.Error())
		a.console.ReportWait(e.Err)
	case source.AllDesks:
		a.console.Say("warning: without --reader, egk takes the cards of every terminal, perhaps of other desks too: %s",
			e.Slot)
		a.console.Say("hint: %s", a.console.Situation.ChooseDesk())
	case source.Notice:
		a.console.Say("%s", e.Text)
	case source.Resting:
		a.passOver("Passing over the card in %s: it was there before.", e.Slot)
	case source.Arrived, source.CardRead: // see read and fail
	}
}

func (a *attendant) read(number uint, withWarning bool) {
	if withWarning {
		a.warned = append(a.warned, number)
		a.prompt("Card %d read, with a WARNING. Take it out.", number)
		a.ring(console.SoundWarning)
		return
	}
	a.prompt("Card %d read. Take it out.", number)
	a.ring(console.SoundGood)
}

// warnAbout returns the way to warn of one card among many.
func (a *attendant) warnAbout(number uint) func(...lang.Text) {
	return func(messages ...lang.Text) {
		for _, message := range messages {
			a.console.Say("warning: card %d: %s", number, message)
		}
	}
}

// fail tells of a card that has failed, or was read but then not delivered.
func (a *attendant) fail(number uint) {
	a.failed = append(a.failed, number)
	a.prompt("Card %d FAILED.", number)
	a.ring(console.SoundFailure)
}

func (a *attendant) ring(sound console.Sound) {
	if a.beep {
		a.console.Play(sound)
	}
}

func (a *attendant) summary() {
	a.failed = slices.Compact(slices.Sorted(slices.Values(a.failed))) // several destinations may fail a card
	warned := slices.DeleteFunc(a.warned, func(number uint) bool { return slices.Contains(a.failed, number) })
	read := lang.Textf("%d read", int(a.cards)-len(a.failed))
	failed := lang.Textf("%d failed", len(a.failed))
	if len(warned) > 0 {
		read = lang.Textf("%s, %d with a warning (%s)", read, len(warned), console.CardList(warned))
	}
	if len(a.failed) == 0 {
		a.prompt("Done: %s, %s.", read, failed)
		return
	}
	a.prompt("Done: %s; %s (%s).", read, failed, console.CardList(a.failed))
}
