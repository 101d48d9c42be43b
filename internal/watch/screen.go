package watch

import (
	"egk/internal/console"
	"egk/internal/lang"
	"egk/internal/ledger"
	"egk/internal/source"
)

// screen is what the person who inserts the cards is told, and hears.
type screen struct {
	console *console.Console
	// attended is set if stderr is a terminal, so that someone is looking.
	attended bool
	// service is set if stderr is a service's log, which must account for every card.
	service          bool
	beep, untilEnter bool
	// showsNames is set if a card's line may have its holder's name.
	showsNames bool
	// showsWarnings is set if the record itself is on the screen with its warnings.
	showsWarnings bool
}

func newScreen(j Job) *screen {
	return &screen{
		console:       j.Audience.Console,
		attended:      j.Audience.Console.StderrIsTerminal(),
		service:       j.Request.Unattended,
		beep:          j.Beep,
		untilEnter:    j.UntilEnter,
		showsNames:    j.Audience.Shows().Names && !j.RecordOnScreen,
		showsWarnings: j.Printer.ShowsWarnings(),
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
			s.console.SayAtTerminal("Insert a card. Enter ends.")
		} else {
			s.console.SayAtTerminal("Insert a card. Ctrl-C ends.")
		}
	case source.Removed:
		if s.untilEnter {
			s.console.SayAtTerminal("Insert the next card, or end with Enter.")
			return
		}
		s.console.SayAtTerminal("Insert the next card.")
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
	case source.Arrived, source.Stalled: // they only decide when --wait runs out
	case source.CardRead, source.StillInDoubt, source.Notice: // see showOutcome, the closing words and OnNotice
	}
}

// showReasons writes what is known against a card that has just been read.
func (s *screen) showReasons(e *ledger.Entry) {
	for _, reason := range e.Reasons() {
		isInRecord := reason.Kind == ledger.Warning && s.showsWarnings
		// A script may well read a card twice, and has the log to tell.
		isForAPerson := reason.Card != 0
		if !isInRecord && (s.attended || !isForAPerson) {
			s.console.Say("warning: card %d: %s", e.Number, reason.Text)
		}
	}
}

// showWithdrawn takes back what was said of a card while an earlier one was still to be delivered.
func (s *screen) showWithdrawn(e *ledger.Entry, reasons ledger.Reasons) {
	for _, reason := range reasons {
		s.console.SayAtTerminal("note: card %d is no double, as card %d has not been delivered", e.Number, reason.Card)
	}
}

// showError writes why a card was not read, or has not reached a destination.
func (s *screen) showError(e *ledger.Entry, err error) {
	s.console.Report(lang.Errorf("%s: card %d: %w", e.Slot, e.Number, err))
}

var sounds = [...]console.Sound{
	ledger.Good: console.SoundGood, ledger.Warned: console.SoundWarning, ledger.Failed: console.SoundFailure,
}

// showOutcome tells how a card has fared: when it has been read, and again if its delivery then fails.
func (s *screen) showOutcome(e *ledger.Entry) {
	isNamed := s.showsNames && e.Holder() != ""
	switch outcome := e.Outcome(); {
	case outcome == ledger.Failed:
		s.console.SayAtTerminal("Card %d FAILED.", e.Number)
	case outcome == ledger.Warned && isNamed:
		s.console.SayAtTerminal("Card %d read, with a WARNING: %s. Take it out.", e.Number, e.Holder())
	case outcome == ledger.Warned:
		s.console.SayAtTerminal("Card %d read, with a WARNING. Take it out.", e.Number)
	case isNamed:
		s.console.SayAtTerminal("Card %d read: %s. Take it out.", e.Number, e.Holder())
	default:
		s.console.SayAtTerminal("Card %d read. Take it out.", e.Number)
	}
	if s.beep {
		s.console.Play(sounds[e.Outcome()])
	}
}
