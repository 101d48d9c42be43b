package cli

// What the person with the stack is told.

import (
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"egk/internal/cardimage"
	"egk/internal/dev/rig"
	"egk/internal/dev/testcard"
	"egk/internal/sys/safefile"
)

func blocked(img *cardimage.Image) *rig.Card {
	img.Deactivated = []string{"DF.HCA"}
	return rig.NewCard(img)
}

var doublyDoubtful = []string{"M000047119", "M000047110", "</Beginn>", "</Beginn><Ende>20200101</Ende>"}

// stackAtTerminal feeds the cards to a watch that saves a sheet, ends that with Enter, and returns the screen.
func stackAtTerminal(t *testing.T, flags string, cards ...*rig.Card) (screen string) {
	synctest.Test(t, func(t *testing.T) {
		args := append(strings.Fields("watch --until-enter "+flags), "-o", filepath.Join(t.TempDir(), "rows.csv"))
		s := sitWith(t, rig.New(), args, func(system *System) { system.AtTerminal = true })
		time.Sleep(3 * time.Second)
		s.feed(cards...)
		must(t, s.keyboard.Close())
		<-s.status
		screen = s.stderr.String()
	})
	return screen
}

func TestAStackEndsWithTheCardsToLookAt(t *testing.T) {
	stack := func() []*rig.Card {
		return []*rig.Card{
			rig.NewCard(testcard.Resident(1)), rig.NewCard(testcard.Resident(2, doublyDoubtful...)), blocked(testcard.Resident(3)), upsideDown(),
			rig.NewCard(testcard.Resident(3)), rig.NewCard(testcard.Resident(1)),
		}
	}
	want := regexp.MustCompile(`Cards to look at again:
- card 2, Dr. Käthe Nummer2x: .*wrong check digit; the coverage has ended
- card 3, after Dr. Käthe Nummer2x, ICCSN 80276999990000000003: .*blocked.*; it was read later, as card 5
- card 4, 2 cards after Dr. Käthe Nummer2x: the card does not answer.*
- card 6, Dr. Käthe Nummer1x: the same as card 1
note: egk has not checked whether the eGKs have expired: add --expiry for that
Done: 4 read, 2 with a warning \(card 2, card 6\); 2 failed \(card 3, card 4\).
$`)
	for _, transport := range []string{"", "--ctapi rig"} {
		screen := stackAtTerminal(t, transport, stack()...)
		if !want.MatchString(screen) {
			t.Errorf("got %s\nwant it to end with %s", screen, want)
		}
		rig.WantTold(t, screen, "Card 1 read: Dr. Käthe Nummer1x.", "warning: card 6: the same as card 1\nCard 6 read, with a WARNING")
	}
	german := stackAtTerminal(t, "--lang de --expiry", stack()...)
	if !rig.AllGerman(german) {
		t.Errorf("English is left in:\n%s", german)
	}
	rig.WantTold(t, german, "Karte 1 gelesen: Dr. Käthe Nummer1x", "Dieselbe wie Karte 1", "not: --expiry")
}

func TestNoNameGoesWhereItIsKept(t *testing.T) {
	doubtful := func() *rig.Card { return rig.NewCard(testcard.Resident(1, doublyDoubtful...)) }
	rig.WantTold(t, stackAtTerminal(t, "-v", doubtful()), "- card 1: ", "not: Nummer", "not: "+testcard.ICCSN(1))
	rig.WantTold(t, stackAtTerminal(t, "--unattended", doubtful(), doubtful()), "- card 1, ICCSN", "not: Nummer", "not: same as")
	rig.WantTold(t, run(t, "", "watch", "--image", saved(t, doubtful().Image)).stderr, "warning", "not: Nummer")
}

func TestALookAtTheSheetCostsNoCard(t *testing.T) {
	for _, test := range []struct {
		command    string
		atTerminal bool
		wantStatus int
		wantCards  string
	}{
		{"watch --count 2", true, 0, "12"},
		{"read --wait 30", true, 0, "1"},
		{"watch --count 2 --timeout 10", true, 1, ""},
		{"watch --count 2", false, 1, ""},
	} {
		synctest.Test(t, func(t *testing.T) {
			sheet, closed := filepath.Join(t.TempDir(), "rows.csv"), make(chan bool)
			must(t, os.WriteFile(sheet, []byte("person.last_name\n"), 0o600))
			go func() { _ = safefile.Inspect(sheet, func(*io.SectionReader) error { <-closed; return nil }) }()
			synctest.Wait()
			args := append(strings.Fields(test.command), "-o", sheet)
			s := sitWith(t, rig.New(), args, func(system *System) { system.AtTerminal = test.atTerminal })
			s.feed(patient(1))
			time.Sleep(time.Hour)
			s.feed(patient(2))
			close(closed)
			s.wantStatus(t, test.wantStatus)
			if got := cardsIn(contentOf(sheet)); got != test.wantCards {
				t.Errorf("%+v: the sheet has the cards %q", test, got)
			}
			rig.WantTold(t, s.stderr.String(), "rows.csv open", "close the file in Excel")
			if test.wantCards == "12" {
				rig.WantTold(t, s.stderr.String(), "still to be delivered: card 1, card 2")
			}
		})
	}
}

func TestATraceFileLeavesTheNamesOnTheScreenAndOutOfItself(t *testing.T) {
	path := filepath.Join(t.TempDir(), "trace")
	rig.WantTold(t, stackAtTerminal(t, "--trace-file "+path, rig.NewCard(testcard.Resident(1, doublyDoubtful...))), "- card 1, Dr. Käthe")
	rig.WantTold(t, contentOf(path), "card 1: the coverage has ended", "not: Käthe", "not: "+testcard.ICCSN(1))
}

func TestASheetOnAShareThatIsMissingAtTheStartGetsExpiryDates(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		share := rig.NewShare(t.TempDir(), true)
		sheet := filepath.Join(share.Point, "rows.csv")
		share.SetMounted(false)
		d := startWatchWith(t.Context(), share.Table, "--unattended", "--count", "1", "-o", sheet)
		share.SetMounted(true)
		d.Insert(0, rig.Named("expired"))
		<-d.status
		rig.WantTold(t, contentOf(sheet), ",2020-01-01")
	})
}
