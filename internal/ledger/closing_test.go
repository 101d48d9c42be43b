package ledger

import (
	"errors"
	"strings"
	"testing"

	"egk/internal/apdu"
	"egk/internal/console"
	"egk/internal/dev/rig"
	"egk/internal/lang"
	"egk/internal/record"
	"egk/internal/structures"
	"egk/internal/trace"
	"egk/internal/transfer"
)

// enter adds a card for each word, and closes it. A word is a letter for the person and a digit for the ICCSN,
// and then one for what is special: w for a warning, l for a loss, e for no expiry, f for a failed delivery,
// and u for a card that was not read.
func (l *Ledger) enter(stack string) {
	for word := range strings.FieldsSeq(stack) {
		person, iccsn, special := word[:1], word[1:2], word[2:]
		if special == "u" {
			l.Add(unread(iccsn))
			continue
		}
		e := cardOf(iccsn, record.Record{Person: structures.Person{InsuranceNumber: person}})
		e.LacksExpiry = special == "e"
		var result error
		switch special {
		case "w":
			e.Note(Warning, lang.Textf("odd"))
		case "l":
			e.Note(Loss, lang.Textf("cut"))
		case "f":
			result = errors.New("full")
		}
		l.Add(e)
		for _, r := range reportsOf(e.Number, result) {
			l.Update(r)
		}
	}
}

func terminalAudience(screen *rig.Buffer) Audience {
	c := console.New(nil, nil, screen, func(string) string { return "" }, "")
	c.AssumeTerminal = true
	return Audience{Console: c}
}

func TestTheClosingWordsOfAStack(t *testing.T) {
	const undelivered = "not delivered to a: full"
	for stack, want := range map[string][]string{
		"A1 B2":                    {"Done: 2 read, 0 failed.\n", "not: look at", "not: note"},
		"A1e B2l":                  {"add --expiry", "could not carry: 1 (card 2)\n", "Done: 2 read, 0 failed."},
		"A1u B2":                   {"- card 1, ICCSN 1: the card does not answer\n", "Done: 1 read; 1 failed (card 1)."},
		"A1u A1 A1":                {"answer; it was read later, as card 2\n"},
		"A1f A1f":                  {"- card 1, ICCSN 1: " + undelivered + "\n", "- card 2, ICCSN 1: " + undelivered + "\n"},
		"A1f B1":                   {undelivered + "\n"}, // a test card shares its ICCSN
		"A1w A1":                   {"- card 1, ICCSN 1: odd\n", "- card 2, ICCSN 1: the same as card 1\n"},
		"A1w B2 A3 A4":             {"odd; another card of this person was read later, as card 3\n"},
		strings.Repeat("A1u ", 21): {"; 21 failed.\n"},
	} {
		var screen rig.Buffer
		audience := terminalAudience(&screen)
		l := Ledger{Remembers: true, Lists: audience.WantsList()}
		l.enter(stack)
		audience.CloseWatch(&l)
		audience.Console.Flush(t.Context())
		rig.WantTold(t, screen.String(), want...)
	}
}

func TestALedgerThatDoesNotRememberCallsNoWaitingCardADouble(t *testing.T) {
	var l Ledger
	second := cardOf("1", record.Record{})
	l.Add(cardOf("1", record.Record{}))
	l.Add(second)
	l.Add(&Entry{Uncounted: true})
	if second.Outcome() != Good || l.Cards() != 3 || l.Counted() != 2 {
		t.Errorf("got %v, and %d of %d cards counted; want no reason, and 2 of 3", second.Reasons(), l.Counted(), l.Cards())
	}
}

func TestTheCardsWithLossesAreNotAllKept(t *testing.T) {
	var l Ledger
	l.enter(strings.Repeat("A1l ", 1000))
	if len(l.firstWithLosses) > 100 {
		t.Errorf("%d numbers are kept", len(l.firstWithLosses))
	}
}

func TestWithoutASerialNumberOtherDataMakesAnotherCard(t *testing.T) {
	moved := record.Record{Address: structures.Address{Street: "Neue Straße"}}
	if identityOf("", &moved) == identityOf("", &record.Record{}) || identityOf("1", &moved) != identityOf("1", &record.Record{}) {
		t.Error("the address must count only where there is no ICCSN")
	}
}

func TestATransferWithoutARecordOrANameClaimsNoMore(t *testing.T) {
	var screen, traced rig.Buffer
	audience := terminalAudience(&screen)
	NewTransfer(audience, nil).Emptied()
	account := NewTransfer(audience, trace.New(&traced, false))
	account.Saved(transfer.Visit{Path: "a.image.json"})
	account.Stopped(apdu.ErrMute, transfer.Visit{Number: 2})
	audience.Console.Flush(t.Context())
	rig.WantTold(t, screen.String(), "is empty, or locked", "saved a.image.json\n")
	rig.WantTold(t, traced.String(), "result: card 2, status 8")
}

func TestAListTakesNoErrorForNoFailure(t *testing.T) {
	list := NewList(terminalAudience(nil).Console)
	list.AddFailure(nil)
	if list.lines != nil {
		t.Errorf("got %q, want no line", list.lines)
	}
}
