package remote

import (
	"strings"
	"testing"
	"time"

	"egk/internal/konnektor"
	"egk/internal/source"
)

// play shows a watch one poll for each character, and returns a letter for each thing that it says or does:
// w for the warning of a doubt, F for a failure, R for a read and W for the warning at the end.
//
// A poll is: '.' for an empty slot, '!' for a failure, '?' and '¿' for an unrecognised card under two handles,
// 'a' and 'b' for one eGK under two, 'c' for another eGK, 'd' for that one in a second slot, and 'k' for the terminal's own card.
func play(polls string, unattended bool) (story string) {
	card := func(cardType, handle, iccsn string) []konnektor.Card {
		return []konnektor.Card{{Type: cardType, Handle: handle, ICCSN: iccsn, Terminal: "1", Slot: "1"}}
	}
	cards := map[rune][]konnektor.Card{
		'?': card(konnektor.Unknown, "?", ""), '¿': card(konnektor.Unknown, "¿", ""), 'k': card(konnektor.SMCKT, "k", ""),
		'a': card(konnektor.EGK, "a", "80276999990000000001"), 'b': card(konnektor.EGK, "b", "80276999990000000001"),
		'c': card(konnektor.EGK, "c", "80276999990000000002"),
	}
	cards['d'] = card(konnektor.EGK, "c", "80276999990000000002")
	cards['d'][0].Slot = "0"
	s := newScene()
	s.state.unattended = unattended
	tell := func(todo actions) {
		for _, e := range todo.events {
			story += map[source.EventKind]string{source.Unrecognised: "w", source.CardRead: "F", source.StillInDoubt: "W"}[e.Kind]
		}
		for _, read := range todo.reads {
			story += "R"
			s.state.applyResult(read, source.Reading{}, nil, s.now)
		}
	}
	for _, poll := range polls {
		snap := snapshot{terminals: []konnektor.Terminal{s.terminal}, cards: cards[poll]}
		if poll == '!' {
			snap = snapshot{err: konnektor.ErrLost}
		}
		s.now = s.now.Add(time.Second)
		tell(s.state.applySnapshot(snap, s.now))
	}
	tell(s.state.giveUp(source.ErrRemoved))
	return story
}

func TestAnUnrecognisedCardAtAStartOrAfterABreakIsInDoubt(t *testing.T) {
	long := func(poll string) string { return strings.Repeat(poll, 20) }
	for name, test := range map[string]struct{ polls, attended, unattended string }{
		"it stays":                            {"?????", "wW", ""},
		"it shows two seconds late":           {"..???", "wW", ""},
		"it is inserted after three":          {"...???", "F", "F"},
		"it is taken out":                     {"?????.....", "wF", ""},
		"it is taken out just before the end": {"?????.", "wF", ""},
		"the next card follows it":            {"?????.c", "wFR", "R"},
		"one follows in another slot":         {"?????.dd!!", "wFR", "R"},
		"it is swapped within one poll":       {long("?") + "c", "wFR", "R"},
		"it is inserted again":                {"?????.¿¿", "wFF", "F"},
		"it turns out to be a patient's":      {"??aaaa", "wR", ""},
		"it turns out to be the terminal's":   {"??kkkkkk", "w", ""},
		"it rests through a restart":          {"?????..!!!!......¿¿¿¿", "wW", ""},
		"it is gone after a restart":          {"?????!!" + long("."), "wF", ""},
		"a resting card is unknown at first":  {"...aa!!??bbbbbb", "Rw", "Rw"},
		"it is even unlisted in between":      {"...aa!!??..bbbbbb", "Rw", "Rw"},
		"one that has failed rests":           {"....??!!¿¿.....", "F", "F"},
		"one comes during a break":            {"....!!??.....", "wF", "wF"},
	} {
		for unattended, want := range map[bool]string{false: test.attended, true: test.unattended} {
			if got := play(test.polls, unattended); got != want {
				t.Errorf("%s, unattended %v: got %q, want %q", name, unattended, got, want)
			}
		}
	}
}
