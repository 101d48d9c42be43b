package ledger

import (
	"errors"
	"strings"
	"testing"
	"time"

	"egk/internal/apdu"
	"egk/internal/console"
	"egk/internal/deliver"
	"egk/internal/dev/rig"
	"egk/internal/format"
	"egk/internal/lang"
	"egk/internal/record"
	"egk/internal/structures"
	"egk/internal/trace"
	"egk/internal/transfer"
)

// cardOf returns the entry of a card that was read.
func cardOf(iccsn string, r record.Record) *Entry {
	e := &Entry{ICCSN: iccsn}
	e.SetHolder(format.FullName(&r))
	e.SetRecord(&r)
	return e
}

func unread(iccsn string) *Entry {
	e := &Entry{ICCSN: iccsn}
	e.Fail(apdu.ErrMute)
	return e
}

func (l *Ledger) deliver(e *Entry) *Entry {
	l.Add(e)
	l.Update(deliver.Report{Number: e.Number, Done: true})
	return e
}

func TestTheLedgerStaysSmallWhateverTheRunsLength(t *testing.T) {
	l := Ledger{Remembers: true, Lists: true}
	read := func(card int) uint {
		return l.deliver(&Entry{identity: identity{card: digest{byte(card), byte(card >> 8), 1}}}).Reason(Double).Card
	}
	for card := range 3000 {
		read(card)
		l.Add(unread(""))
	}
	if remembered, forgotten := read(2000), read(1999); remembered != 4001 || forgotten != 0 {
		t.Errorf("the same as %d and %d, want the last 1,000 cards known: 4001 and 0", remembered, forgotten)
	}
	lines := l.closingList(cardNoun, Disclosure{})
	rig.WantTold(t, lang.Join(lines, "\n").String(), "left out here: 2501.")
	if got := l.sumUp().String(); len(lines) != 500+2 || got != "Done: 3002 read, 1 with a warning (card 6001); 3000 failed." {
		t.Errorf("got %d lines and %q, want 500 cards, and no numbers of the failed ones", len(lines), got)
	}
}

func TestNoFewCardsPassForAllThatFailed(t *testing.T) {
	l := Ledger{Lists: true}
	l.Add(unread(""))
	for range 499 {
		l.deliver(cardOf("1", record.Record{Warnings: record.Warnings{{Code: "odd"}}}))
	}
	l.Add(unread(""))
	rig.WantTold(t, l.sumUp().String(), "; 2 failed.")
}

func TestOnlyALaterCardMendsAFailure(t *testing.T) {
	l := Ledger{Lists: true}
	l.Add(cardOf("1", record.Record{}))
	failed := unread("1")
	l.Add(failed)
	l.Update(deliver.Report{Number: 1, Done: true})
	if later := failed.Reason(ReadLater).Card; later != 0 {
		t.Errorf("card 2 was read later as card %d, want as none", later)
	}
}

func TestWhoIsTheSamePerson(t *testing.T) {
	person := func(number, member string, born structures.Date) record.Record {
		return record.Record{
			Person:   structures.Person{InsuranceNumber: number, BirthDate: born},
			Coverage: structures.Coverage{PersonNumber: member},
		}
	}
	for name, test := range map[string]struct {
		first, second record.Record
		want          uint
	}{
		"a new card":                  {person("A1", "", "1940-01-01"), person("A1", "", "1940-01-01"), 1},
		"a number of two insurers":    {person("A1", "", "1940-01-01"), person("A1", "", "1941-01-01"), 0},
		"twins on a private contract": {person("77", "01", "2010-01-01"), person("77", "02", "2010-01-01"), 0},
		"cards without a number":      {person("", "", "1940-01-01"), person("", "", "1940-01-01"), 0},
	} {
		l := Ledger{Remembers: true}
		l.deliver(cardOf("1", test.first))
		if got := l.deliver(cardOf("2", test.second)).Reason(SamePerson).Card; got != test.want {
			t.Errorf("%s: the same person as card %d, want %d", name, got, test.want)
		}
	}
}

func TestAnOldCardThatComesAgainSucceedsNoOther(t *testing.T) {
	l := Ledger{Remembers: true, Lists: true}
	r := record.Record{Person: structures.Person{InsuranceNumber: "A1"}}
	l.deliver(cardOf("old", r))
	newer := l.deliver(cardOf("new", r))
	l.deliver(cardOf("old", r))
	if newer.has(Successor) {
		t.Errorf("got %v, want no later card named", newer.Reasons().Texts())
	}
}

// transferred tells of two records, and returns the screen and the list once end has closed the account.
func transferred(t *testing.T, atTerminal bool, end func(*Transfer)) (screen, list string) {
	var stderr, traced rig.Buffer
	c := console.New(nil, nil, &stderr, func(string) string { return "" }, "")
	c.AssumeTerminal = atTerminal
	c.Situation.Command = "egk transfer"
	audience := Audience{Console: c, List: NewList(c)}
	account := NewTransfer(audience, trace.New(&traced, false))
	account.Saved(transfer.Visit{Holder: "Bauer", Path: "a.json", Warnings: []lang.Text{lang.Textf("ended")}})
	account.Saved(transfer.Visit{Holder: "Bauer", Path: "b.json"})
	end(account)
	c.Flush(t.Context())
	rig.WantTold(t, traced.String(), "warning: card 1: ended", "not: Bauer")
	text := audience.List.Text(time.Now())
	if !IsList(text) {
		t.Errorf("%q is not known as a list", text)
	}
	return stderr.String(), string(text)
}

func TestATransferNamesEachHolderOnlyToAPerson(t *testing.T) {
	const last = "records transferred: 2; the terminal is empty\n"
	screen, list := transferred(t, false, (*Transfer).Emptied)
	if want := "record 1: saved a.json\nwarning: record 1: ended\nrecord 2: saved b.json\n" + last; screen != want {
		t.Errorf("got %q, want %q", screen, want)
	}
	rig.WantTold(t, list, "- record 1, Bauer: ended\n"+last, "not: same")
	screen, _ = transferred(t, true, (*Transfer).Emptied)
	rig.WantTold(t, screen, "record 2: saved b.json (Bauer)\n", "Records to look at again:\n- record 1, Bauer: ended\n"+last)
}

func TestATransferThatStopsListsTheRecordInHand(t *testing.T) {
	for want, inHand := range map[string]transfer.Visit{
		"- record 1, Bauer: ended\nrecords saved": {},
		"- record 2, Bauer: lost\n":               {Number: 2, Holder: "Bauer"},
		"- record 3, after Bauer: lost\n":         {Number: 3},
		"- record 3, Clausen: lost\n":             {Number: 3, Holder: "Clausen"},
	} {
		screen, list := transferred(t, true, func(account *Transfer) { account.Stopped(errors.New("lost"), inHand) })
		rig.WantTold(t, screen, want, "stopped: 2\n")
		rig.WantTold(t, list, want, "stopped: 2\n")
	}
}

func TestTheListHoldsNoControls(t *testing.T) {
	list := NewList(console.New(nil, nil, nil, func(string) string { return "" }, ""))
	list.Add(lang.Textf("%s", "A\x1B[2J\nB"))
	if text := string(list.Text(time.Now())); strings.Contains(text, "\x1B") || strings.Contains(text, "\nB") {
		t.Errorf("got %q, want one plain line", text)
	}
}

func TestOnlyACardThatHasArrivedOrMayHaveIsRepeated(t *testing.T) {
	for _, test := range []struct {
		results []error
		want    uint
	}{{[]error{nil}, 1}, {[]error{errFull}, 0}, {[]error{errFull, nil}, 1}, {[]error{errStalled}, 1}} {
		l := Ledger{Remembers: true}
		first, second := cardOf("1", record.Record{}), cardOf("1", record.Record{})
		l.Add(first)
		l.Add(second)
		rig.WantTold(t, second.Reason(Double).Text.String()+l.StillToDeliver().String(), "still to be delivered", "card 1, card 2")
		for _, r := range reportsOf(1, test.results...) {
			l.Update(r)
		}
		_, withdrawn := l.Update(deliver.Report{Number: 2, Done: true})
		if got := second.Reason(Double).Card; got != test.want || (len(withdrawn) > 0) != (got == 0) {
			t.Errorf("%v: the same as card %d, and %v withdrawn; want card %d", test.results, got, withdrawn, test.want)
		}
	}
}

func TestALabelShowsOnlyWhatMayBeShown(t *testing.T) {
	var l Ledger
	named, blocked, mute := cardOf("4711", record.Record{Person: structures.Person{LastName: "Dietz"}}), unread("4712"), unread("")
	listed := unread("4713") // a Konnektor has given its name
	listed.SetHolder("Ebert")
	for _, e := range []*Entry{named, blocked, mute, listed} {
		l.Add(e)
	}
	for shows, want := range map[Disclosure]string{
		{ICCSNs: true, Names: true}: "card 1, Dietz|card 2, after Dietz, ICCSN 4712|card 3, 2 cards after Dietz|card 4, Ebert, ICCSN 4713|",
		{ICCSNs: true}:              "card 1, ICCSN 4711|card 2, ICCSN 4712|card 3|card 4, ICCSN 4713|",
		{}:                          "card 1|card 2|card 3|card 4|",
	} {
		got := ""
		for _, e := range []*Entry{named, blocked, mute, listed} {
			got += cardNoun.label(e, shows).String() + "|"
		}
		if got != want {
			t.Errorf("%+v: got %s, want %s", shows, got, want)
		}
	}
}

func TestNothingOfAPatientIsShownWhereItIsKept(t *testing.T) {
	for _, test := range []struct {
		atTerminal bool
		audience   Audience
		want       Disclosure
	}{
		{true, Audience{}, Disclosure{ICCSNs: true, Names: true}},
		{true, Audience{Unattended: true}, Disclosure{ICCSNs: true}},
		{true, Audience{TraceOnStderr: true}, Disclosure{}},
		{false, Audience{}, Disclosure{}},
	} {
		test.audience.Console = &console.Console{AssumeTerminal: test.atTerminal}
		if got := test.audience.Shows(); got != test.want {
			t.Errorf("%+v: got %+v", test, got)
		}
	}
}
