package cli

// What the person with the stack is told.

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"egk/internal/cardimage"
	"egk/internal/dev/rig"
	"egk/internal/dev/testcard"
	"egk/internal/sys/safefile"
)

func iccsn(number int) string { return fmt.Sprintf("8027699999%010d", number) }

// resident returns a patient's card with a serial number of its own, and with these further edits of its data.
func resident(number int, edits ...string) *cardimage.Image {
	img := testcard.Edited(append(edits, "Mustergültig", fmt.Sprintf("Nummer%dx", number))...)
	return testcard.Set(img, "GDO", testcard.Hex("5A0A"+iccsn(number)))
}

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
			rig.NewCard(resident(1)), rig.NewCard(resident(2, doublyDoubtful...)), blocked(resident(3)), upsideDown(),
			rig.NewCard(resident(3)), rig.NewCard(resident(1)),
		}
	}
	want := regexp.MustCompile(`Cards to look at again:
- card 2, Dr. Käthe Nummer2x: .*wrong check digit; the coverage has ended
- card 3, ICCSN 80276999990000000003: .*blocked.*; it was read later, as card 5
- card 4: the card does not answer.*
- card 6, Dr. Käthe Nummer1x: the same as card 1
note: egk has not checked whether the eGKs have expired: add --expiry for that
Done: 4 read, 2 with a warning \(card 2, card 6\); 2 failed \(card 3, card 4\).
$`)
	for _, transport := range []string{"", "--ctapi rig"} {
		screen := stackAtTerminal(t, transport, stack()...)
		if !want.MatchString(screen) {
			t.Errorf("got %s\nwant it to end with %s", screen, want)
		}
		wantTold(t, screen, "Card 1 read: Dr. Käthe Nummer1x.", "warning: card 6: the same as card 1\nCard 6 read, with a WARNING")
	}
	german := stackAtTerminal(t, "--lang de --expiry", stack()...)
	if !rig.AllGerman(german) {
		t.Errorf("English is left in:\n%s", german)
	}
	wantTold(t, german, "Karte 1 gelesen: Dr. Käthe Nummer1x", "Dieselbe wie Karte 1", "not: --expiry")
}

func TestAStackEndsWithWhatTheFormatCouldNotCarry(t *testing.T) {
	formula := []string{"Käthe", "=Käthe"}
	screen := stackAtTerminal(t, "--excel", rig.NewCard(resident(1, formula...)), rig.NewCard(resident(2)),
		rig.NewCard(resident(3, append(formula, doublyDoubtful...)...)))
	wantTold(t, screen,
		"the coverage has ended; person.first_name would start a formula",
		"note: cards with a value that the format could not carry: 2 (card 1, card 3)\n",
		"Done: 3 read, 1 with a warning (card 3)")
	wantTold(t, stackAtTerminal(t, "--excel", rig.NewCard(resident(2))), "not: the format")

	second := rig.NewCard(resident(2, append(formula, "M000047119", "A123456780")...))
	refused := stackAtTerminal(t, "--excel --gdt-patient 7 --gdt-file "+filepath.Join(t.TempDir(), "P.001"),
		rig.NewCard(resident(1)), second)
	wantTold(t, refused, "1 failed (card 2)", "not: the format could not carry") // it has no record

	var many []*rig.Card
	for number := range 25 {
		many = append(many, rig.NewCard(resident(number, formula...)))
	}
	wantTold(t, stackAtTerminal(t, "--excel", many...), "could not carry: 25\n") // a part of them would mislead
}

func TestNoNameGoesWhereItIsKept(t *testing.T) {
	doubtful := func() *rig.Card { return rig.NewCard(resident(1, doublyDoubtful...)) }
	wantTold(t, stackAtTerminal(t, "-v", doubtful()), "- card 1: ", "not: Nummer", "not: "+iccsn(1))
	wantTold(t, stackAtTerminal(t, "--unattended", doubtful(), doubtful()), "- card 1, ICCSN", "not: Nummer", "not: same as")
	wantTold(t, run(t, "", "watch", "--image", saved(t, doubtful().Image)).stderr, "warning", "not: Nummer")
}

func TestACardWithoutASerialNumberIsKnownByItsData(t *testing.T) {
	wantTold(t, stackAtTerminal(t, "", rig.Named("kvk"), rig.Named("kvk-private"), rig.Named("kvk")),
		"card 3: the same as card 1", "not: card 2: the same", "not: --expiry")
	wantTold(t, stackAtTerminal(t, "--quick", patient(1), patient(2), patient(2)),
		"card 3: the same as card 2", "not: card 2: the same")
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
			wantTold(t, s.stderr.String(), "rows.csv open", "close the file in Excel")
			if test.wantCards == "12" {
				wantTold(t, s.stderr.String(), "still to be delivered: card 1, card 2")
			}
		})
	}
}

func TestANameIsTextOfABoundedLength(t *testing.T) {
	hostile := rig.NewCard(resident(1, "Käthe", "A&#x9B;2J"+strings.Repeat("b", 5000)))
	if screen := stackAtTerminal(t, "", hostile); hasControls(screen) || len(screen) > 1000 || !strings.Contains(screen, "2Jbb") {
		t.Errorf("got %q, want the start of the name, without its control", screen)
	}
}

func TestATraceFileLeavesTheNamesOnTheScreenAndOutOfItself(t *testing.T) {
	path := filepath.Join(t.TempDir(), "trace")
	wantTold(t, stackAtTerminal(t, "--trace-file "+path, rig.NewCard(resident(1, doublyDoubtful...))), "- card 1, Dr. Käthe")
	wantTold(t, contentOf(path), "card 1: the coverage has ended", "not: Käthe", "not: "+iccsn(1))
}

func TestACardThatIsNotDeliveredFailsOnTheScreen(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("the command is for sh")
	}
	var screen buffer
	system := System{Stderr: &screen, Getenv: noVariables, Now: time.Now, AtTerminal: true}
	Run(t.Context(), system, []string{"watch", "--demo", "--beep", "--exec", "exit 1"})
	wantTold(t, screen.String(), "Card 1 read", "Card 1 FAILED.", "not delivered to --exec", "Done: 0 read; 1 failed")
	if bells := strings.Count(screen.String(), "\a"); bells != 1+3 {
		t.Errorf("got %d bells, want one for the read and three for the failure", bells)
	}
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
		wantTold(t, contentOf(sheet), ",2020-01-01")
	})
}
