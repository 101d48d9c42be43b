package watch

// What is said of each card: on the screen, in the log, in the trace and in the closing words.

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"egk/internal/apdu"
	"egk/internal/cardimage"
	"egk/internal/deliver"
	"egk/internal/dev/rig"
	"egk/internal/dev/testcard"
	"egk/internal/egk"
	"egk/internal/format"
	"egk/internal/ledger"
	"egk/internal/source"
)

var (
	ended   = []string{"</Beginn>", "</Beginn><Ende>20200101</Ende>"}
	formula = []string{"Käthe", "=Käthe"}
)

// secondCardOf returns another card of a resident.
func secondCardOf(number int) *cardimage.Image {
	return testcard.Set(testcard.Resident(number), "GDO", testcard.Hex("5A0A"+testcard.ICCSN(100+number)))
}

// repeatsIn returns each line's status, same_as and same_person_as.
func repeatsIn(lines []loggedLine) string {
	var all []string
	for _, line := range lines {
		all = append(all, fmt.Sprint(line.Status, line.SameAs, line.SamePersonAs))
	}
	return strings.Join(all, ", ")
}

func TestEachReasonIsOnTheScreenInTheLogInTheTraceAndOnTheList(t *testing.T) {
	atDesk(t, nil, func(t *testing.T, d *desk) {
		d.insert(testcard.Resident(1, ended...), testcard.Resident(2), testcard.Resident(2), secondCardOf(1))
		d.insertFailing(testcard.ICCSN(5), egk.ErrBlocked)
		words := d.closingWords()
		live := strings.TrimSuffix(d.stderr.String(), words)
		for _, reason := range []string{"the coverage has ended", "the same as card 2", "the same person as card 1", "blocked"} {
			for _, told := range []string{live, d.trace.String(), words} {
				rig.WantTold(t, told, reason)
			}
		}
		lines := d.logged(t)
		if got, want := repeatsIn(lines), "0 0 0, 0 0 0, 0 2 0, 0 0 1, 6 0 0"; got != want {
			t.Errorf("the log has %s, want %s", got, want)
		}
		if !slices.Equal(lines[0].Warnings, []string{"coverage_ended"}) || lines[4].Error == "" || lines[4].ICCSN == "" {
			t.Errorf("got %+v, want the first card's code, and the last one's error and ICCSN", lines)
		}
		rig.WantTold(t, words, "ended; another card of this person was read later, as card 4",
			"Done: 4 read, 3 with a warning (card 1, card 3, card 4); 1 failed (card 5).")
		rig.WantTold(t, d.log.String()+d.trace.String(), "not: Nummer", "not: M0000")
	})
}

func TestACardIsADoubleOnlyOfOneThatHasArrived(t *testing.T) {
	stalled := sink(func(_ context.Context, card deliver.Card) error {
		if card.Number == 1 {
			return fmt.Errorf("%w", deliver.ErrStalled)
		}
		return nil
	})
	for name, test := range map[string]struct {
		route   func(*desk)
		wantLog string
		want    []string
	}{
		"the first try is refused": {
			to(refusing(1, 0)), "1 0 0, 0 0 0, 0 2 0", []string{"it was read later, as card 2", "not: - card 2"},
		},
		"it is refused only later": {
			to(refusing(1, time.Minute)), "1 0 0, 0 0 0, 0 2 0",
			[]string{"card 2: the same as card 1, which is still to be delivered", "card 2 is no double", "not: - card 2"},
		},
		"it is only slow": {
			to(refusing(0, time.Minute)), "0 0 0, 0 1 0, 0 1 0", []string{"Nummer1x: the same as card 1\n", "not: no double"},
		},
		"every try is refused":   {to(refusing(3, 0)), "1 0 0, 1 0 0, 1 0 0", []string{"not: later", "not: same"}},
		"one destination has it": {to(refusing(0, 0), refusing(1, 0)), "1 0 0, 0 1 0, 0 1 0", []string{"later, as card 2"}},
		"it may have arrived":    {to(stalled), "1 0 0, 1 1 0, 1 1 0", []string{"not: later"}},
	} {
		atDesk(t, test.route, func(t *testing.T, d *desk) {
			d.insert(testcard.Resident(1), testcard.Resident(1), testcard.Resident(1))
			_ = d.end() // the first try has failed
			if got := repeatsIn(d.logged(t)); got != test.wantLog {
				t.Errorf("%s: the log has %s, want %s", name, got, test.wantLog)
			}
			rig.WantTold(t, d.stderr.String(), test.want...)
			rig.WantTold(t, d.trace.String(), "not: still to be delivered", "not: Probst")
		})
	}
}

func TestACardWithoutASerialNumberIsKnownByItsData(t *testing.T) {
	atDesk(t, nil, func(t *testing.T, d *desk) {
		d.insert(testcard.Get("kvk"), testcard.Get("kvk-private"), testcard.Get("kvk"))
		rig.WantTold(t, d.stderr.String()+d.closingWords(), "card 3: the same as card 1", "not: card 2: the same", "not: --expiry")
	})
}

func TestAnUnreadCardIsReadLaterOnlyByItsSerialNumber(t *testing.T) {
	atDesk(t, nil, func(t *testing.T, d *desk) {
		d.insertFailing("", apdu.ErrMute)
		d.insertFailing(testcard.ICCSN(1), apdu.ErrRemoved)
		d.insert(testcard.Get("kvk"), testcard.Resident(1))
		rig.WantTold(t, d.closingWords(), "- card 1: the card does not answer\n", "; it was read later, as card 4\n")
	})
}

func TestACardWithoutANameIsPlacedByTheOneBefore(t *testing.T) {
	atDesk(t, nil, func(t *testing.T, d *desk) {
		d.insertFailing("", apdu.ErrMute)
		d.insert(testcard.Resident(2))
		d.insertFailing("", apdu.ErrMute)
		d.insertFailing("", apdu.ErrMute)
		rig.WantTold(t, d.closingWords(),
			"- card 1: ", "- card 3, after Dr. Käthe Nummer2x: ", "- card 4, 2 cards after Dr. Käthe Nummer2x: ")
	})
}

func TestNoNameGoesWhereItIsKept(t *testing.T) {
	for _, test := range []struct {
		adjust func(*desk)
		want   []string
	}{
		{redirected, []string{"warning: card 1: the coverage", "not: 80276", "not: look at", "not: same as", "not: Take it"}},
		{func(d *desk) { d.job.Audience.TraceOnStderr = true }, []string{"- card 1: ", "- card 3: ", "not: 80276"}},
		{unattended, []string{"- card 1, ICCSN", "not: same as"}},
	} {
		atDesk(t, test.adjust, func(t *testing.T, d *desk) {
			d.insert(testcard.Resident(1, ended...), testcard.Resident(1, ended...))
			d.insertFailing("", apdu.ErrMute)
			_ = d.end() // the last card has failed
			rig.WantTold(t, d.stderr.String(), append(test.want, "not: Nummer")...)
		})
	}
}

func TestTheListHasTheNamesThatARedirectedStderrLacks(t *testing.T) {
	withList := func(d *desk) {
		redirected(d)
		d.job.Audience.List = ledger.NewList(d.job.Audience.Console)
		d.job.Route = routeTo(refusing(1, 0))
	}
	atDesk(t, withList, func(t *testing.T, d *desk) {
		d.insert(testcard.Resident(1), testcard.Resident(2))
		_ = d.end() // the first card has failed
		rig.WantTold(t, string(d.job.Audience.List.Text(time.Now())),
			"read, but not delivered: card 1", "- card 1, Dr. Käthe Nummer1x: not delivered", "Done: 1 read; 1 failed")
		rig.WantTold(t, d.stderr.String(), "not: Nummer")
	})
}

func TestARecordOnTheScreenIsNotRepeated(t *testing.T) {
	onScreen := func(d *desk) {
		text, _ := format.ByName("text")
		d.job.Printer = deliver.Printer{Format: text, Options: format.Options{Terminal: true}}
		d.job.RecordOnScreen = true
	}
	atDesk(t, onScreen, func(t *testing.T, d *desk) {
		d.insert(testcard.Resident(1), testcard.Resident(2, ended...))
		rig.WantTold(t, d.stderr.String(), "Card 1 read. Take", "Card 2 read, with a WARNING. Take", "not: warning: card 2")
	})
}

func TestAStackEndsWithWhatTheFormatCouldNotCarry(t *testing.T) {
	asSheet := func(d *desk) {
		sheet, _ := format.ByName("csv")
		d.job.Printer = deliver.Printer{Format: sheet}
	}
	atDesk(t, asSheet, func(t *testing.T, d *desk) {
		d.insert(testcard.Resident(1, formula...), testcard.Resident(2), testcard.Resident(3, append(formula, ended...)...))
		rig.WantTold(t, d.closingWords(),
			"the coverage has ended; person.first_name would start a formula",
			"note: cards with a value that the format could not carry: 2 (card 1, card 3)\n",
			"Done: 3 read, 1 with a warning (card 3)")
	})
	atDesk(t, asSheet, func(t *testing.T, d *desk) {
		d.insert(testcard.Resident(2))
		rig.WantTold(t, d.closingWords(), "not: the format")
	})
	atDesk(t, asSheet, func(t *testing.T, d *desk) {
		for number := range 25 {
			d.insert(testcard.Resident(number, formula...))
		}
		rig.WantTold(t, d.closingWords(), "could not carry: 25\n") // a part of them would mislead
	})
}

func TestASecondPersonForOnePatientNumberEndsTheRun(t *testing.T) {
	forOnePatient := func(d *desk) {
		options := format.Options{GDT: format.GDTOptions{Patient: &format.PatientNumber{Number: "7"}, Charset: "cp1252"}}
		sheet, _ := format.ByName("csv")
		d.job.Printer = deliver.Printer{Format: sheet, Options: options, WithGDT: true}
	}
	atDesk(t, forOnePatient, func(t *testing.T, d *desk) {
		d.insert(testcard.Resident(1), testcard.Resident(2, append(formula, "M000047119", "A123456780")...))
		wantStatus(t, <-d.ended, 2)
		rig.WantTold(t, d.stderr.String(), "reads no further card", "1 failed (card 2)", "not: the format could not carry")
	})
}

func TestANameIsTextOfABoundedLength(t *testing.T) {
	atDesk(t, nil, func(t *testing.T, d *desk) {
		d.insert(testcard.Resident(1, "Käthe", "A&#x9B;2J"+strings.Repeat("b", 5000)))
		if screen := d.stderr.String(); strings.Contains(screen, "\u009B") || len(screen) > 1000 || !strings.Contains(screen, "2Jbb") {
			t.Errorf("got %q, want the start of the name, without its control", screen)
		}
	})
}

func TestACardThatIsNotDeliveredFailsOnTheScreenAndInTheLog(t *testing.T) {
	beeping := func(d *desk) { d.job.Beep, d.job.Route = true, routeTo(refusing(1, 0), refusing(0, 1), refusing(1, 2)) }
	atDesk(t, beeping, func(t *testing.T, d *desk) {
		d.insert(testcard.Resident(1))
		wantStatus(t, d.end(), 1)
		screen := d.stderr.String()
		rig.WantTold(t, screen, "Card 1 read", "not delivered to Probst1", "Done: 0 read; 1 failed")
		if got := strings.Count(screen, "Card 1 FAILED."); got != 1 {
			t.Errorf("it fails %d times, want once", got)
		}
		if bells := strings.Count(screen, "\a"); bells != 1+3 && runtime.GOOS != "windows" {
			t.Errorf("got %d bells, want one for the read and three for the failure", bells)
		}
		if got := d.logged(t); len(got) != 1 || got[0].Status != 1 || got[0].Error == "" {
			t.Errorf("got %+v, want status 1 with its error", got)
		}
		rig.WantTold(t, d.trace.String(), "card 1, status 1: not delivered to FILE")
	})
}

func TestWhatIsNoCardsOutcomeIsToldToWhoeverNeedsIt(t *testing.T) {
	const person, service, script = 1, 2, 3 // each gets what the next gets
	for _, test := range []struct {
		event source.Event
		want  string
		reach int
	}{
		{source.Event{Kind: source.Ready}, "Insert a card. Enter ends.", person},
		{source.Event{Kind: source.Removed}, "Insert the next card", person},
		{source.Event{Kind: source.PassedOver}, "the practice's own card", service},
		{source.Event{Kind: source.Twin}, "another slot is taken", service},
		{source.Event{Kind: source.Resting}, "it was there before", service},
		{source.Event{Kind: source.Held, Err: apdu.ErrBusy}, "egk keeps trying", script},
		{source.Event{Kind: source.Trouble, Err: apdu.ErrBusy}, "egk keeps waiting", script},
		{source.Event{Kind: source.Unrecognised, Err: apdu.ErrMute}, "upside down", script},
		{source.Event{Kind: source.AllDesks}, "every terminal", script},
	} {
		for reader, adjust := range map[int]func(*desk){
			person: nil, service: func(d *desk) { redirected(d); unattended(d) }, script: redirected,
		} {
			atDesk(t, adjust, func(t *testing.T, d *desk) {
				d.send(test.event)
				if isTold := strings.Contains(d.stderr.String(), test.want); isTold != (reader <= test.reach) {
					t.Errorf("reader %d is told %q: %v", reader, test.want, isTold)
				}
			})
		}
	}
}
