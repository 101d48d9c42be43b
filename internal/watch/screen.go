package watch

import (
	"egk/internal/console"
	"egk/internal/lang"
	"egk/internal/source"
)

// screen is what the person who inserts the cards is told, and hears.
type screen struct {
	console    *console.Console
	attended   bool // stderr is a terminal, so someone is looking
	service    bool // stderr is a log, which must account for every card
	beep       bool
	untilEnter bool
	// showsICCSN and showsNames are set where nothing keeps what is shown. Only then is a card told by them.
	showsICCSN, showsNames bool
	showsRecord            bool // the record itself is on the screen
}

func newScreen(j Job) *screen {
	attended := j.Console.StderrIsTerminal()
	isPrivate := attended && !j.TraceOnStderr
	return &screen{
		console:     j.Console,
		attended:    attended,
		service:     j.Request.Unattended,
		beep:        j.Beep,
		untilEnter:  j.UntilEnter,
		showsICCSN:  isPrivate,
		showsNames:  isPrivate && !j.Request.Unattended,
		showsRecord: j.RecordOnScreen,
	}
}

// prompt writes a line that is only for a person.
func (s *screen) prompt(format string, args ...any) {
	if s.attended {
		s.console.Say(format, args...)
	}
}

func (s *screen) passOver(format string, args ...any) {
	if s.attended || s.service {
		s.console.Say(format, args...)
	}
}

// showEvent tells of what is no card's outcome.
func (s *screen) showEvent(e source.Event) {
	switch e.Kind {
	case source.Ready:
		if s.untilEnter {
			s.prompt("Insert a card. Enter ends.")
		} else {
			s.prompt("Insert a card. Ctrl-C ends.")
		}
	case source.Removed:
		if s.untilEnter {
			s.prompt("Insert the next card, or end with Enter.")
			return
		}
		s.prompt("Insert the next card.")
	case source.PassedOver:
		s.passOver("Passing over the practice's own card in %s.", e.Slot)
	case source.Twin:
		s.passOver("Passing over %s: the card in another slot is taken instead.", e.Slot)
	case source.Held:
		s.console.Say("warning: %s: %v; egk keeps trying", e.Slot, e.Err)
	case source.Unrecognised:
		s.console.ReportPassedOver(e.Slot, e.Err)
	case source.Trouble:
		s.console.ReportWait(e.Err)
	case source.AllDesks:
		s.console.Say("warning: without --reader, egk takes the cards of every terminal, perhaps of other desks too: %s",
			e.Slot)
		s.console.Say("hint: %s", s.console.Situation.ChooseDesk())
	case source.Resting:
		s.passOver("Passing over the card in %s: it was there before.", e.Slot)
	case source.Arrived, source.CardRead, source.Notice: // see showOutcome, and the request's OnNotice
	}
}

// warn writes the warnings of one card among many.
func (s *screen) warn(e *entry, messages ...lang.Text) {
	for _, message := range messages {
		s.console.Say("warning: card %d: %s", e.number, message)
	}
}

// showError writes why a card was not read, or has not reached a destination.
func (s *screen) showError(e *entry, err error) {
	s.console.Report(lang.Errorf("%s: card %d: %w", e.slot, e.number, err))
}

var sounds = [...]console.Sound{good: console.SoundGood, warned: console.SoundWarning, failed: console.SoundFailure}

// showOutcome tells how a card has fared: when it has been read, and again if its delivery then fails.
func (s *screen) showOutcome(e *entry) {
	if e.sameAs != 0 && e.outcome() == warned && s.attended {
		s.warn(e, e.repeatWarning())
	}
	isNamed := s.showsNames && e.holder != "" && !s.showsRecord
	switch outcome := e.outcome(); {
	case outcome == failed:
		s.prompt("Card %d FAILED.", e.number)
	case outcome == warned && isNamed:
		s.prompt("Card %d read, with a WARNING: %s. Take it out.", e.number, e.holder)
	case outcome == warned:
		s.prompt("Card %d read, with a WARNING. Take it out.", e.number)
	case isNamed:
		s.prompt("Card %d read: %s. Take it out.", e.number, e.holder)
	default:
		s.prompt("Card %d read. Take it out.", e.number)
	}
	if s.beep {
		s.console.Play(sounds[e.outcome()])
	}
}

// showEnd lists the cards to look at again, says what was not checked, and sums the run up.
func (s *screen) showEnd(l *ledger) {
	entries, leftOut := l.toLookAt()
	if entries != nil {
		s.prompt("Cards to look at again:")
	}
	for _, e := range entries {
		s.prompt("- %s: %s", s.label(e), lang.Join(e.reasons(), "; "))
	}
	if leftOut > 0 {
		s.prompt("Earlier cards that are left out here: %d. --log keeps them all.", leftOut)
	}
	if l.withLosses > 0 {
		s.prompt("note: cards with a value that the format could not carry: %s",
			withNumbers(lang.Textf("%d", l.withLosses), l.firstWithLosses))
	}
	if l.lacksExpiry {
		s.prompt("note: egk has not checked whether the eGKs have expired: add --expiry for that")
	}

	read := lang.Textf("%d read", l.totals[good]+l.totals[warned])
	failures := withNumbers(lang.Textf("%d failed", l.totals[failed]), l.numbersOf(failed))
	if l.totals[warned] > 0 {
		read = withNumbers(lang.Textf("%s, %d with a warning", read, l.totals[warned]), l.numbersOf(warned))
	}
	if l.totals[failed] == 0 {
		s.prompt("Done: %s, %s.", read, failures)
	} else {
		s.prompt("Done: %s; %s.", read, failures)
	}
}

// label names a card so that it can be found in the stack. One that was not read has its ICCSN beside a name too,
// as that name is only a Konnektor's.
func (s *screen) label(e *entry) lang.Text {
	parts := []lang.Text{lang.Textf("card %d", e.number)}
	isNamed := s.showsNames && e.holder != ""
	if isNamed {
		parts = append(parts, lang.Textf("%s", e.holder))
	}
	if s.showsICCSN && e.iccsn != "" && (!isNamed || e.readErr != nil) {
		parts = append(parts, lang.Textf("ICCSN %s", e.iccsn))
	}
	return lang.Join(parts, ", ")
}

// maxNumbers is as many as the last line repeats from the list.
const maxNumbers = 20

// withNumbers adds the cards to their count, if they are few.
func withNumbers(count lang.Text, numbers console.Cards) lang.Text {
	if len(numbers) == 0 || len(numbers) > maxNumbers {
		return count
	}
	return lang.Textf("%s (%s)", count, numbers)
}
