package cli

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"egk/internal/dev/rig"
	"egk/internal/dev/testcard"
)

func verdictOnTrace(t *testing.T, trace string, flags ...string) string {
	annotated := run(t, trace, append([]string{"explain", "-"}, flags...)...).stdout
	return annotated[strings.LastIndex(annotated, "\n\n")+1:]
}

func TestTheVerdictOnAStackNamesEachFailedCard(t *testing.T) {
	atEachReader(t, func(t *testing.T, start func(*rig.Rig, ...string) *sitting) {
		s := start(rig.New(), "watch", "-v", "--lang", "de", "--count", "4")
		s.feed(rig.Named("open"), patient(1), rig.Named("bomb"), rig.Named("blocked"))
		s.wantStatus(t, 6)
		want := regexp.MustCompile(`Cards: 4. Failed: 3.
Card 1 failed with status 7: an update .* was interrupted.*
That shows at .*EF.StatusVD.*
Remedy: update the card online.*
Card 3 failed with status 7: EF.PD is damaged.*
That shows at .*: READ BINARY EF.PD
Remedy: try once more.*
Card 4 failed with status 6: .*blocked.*
That shows at .*: SELECT DF.HCA: deactivated.*
Remedy: .*ask the patient for a newer one`)
		trace := s.stderr.String()
		if got := verdictOnTrace(t, trace); !want.MatchString(got) {
			t.Errorf("got %s\nwant %s", got, want)
		}
		withoutSecond := regexp.MustCompile(`\* result: card 2.*`).ReplaceAllString(trace, "")
		rig.WantTold(t, verdictOnTrace(t, withoutSecond), "has a gap", "not: Cards: ")
		withoutStart := regexp.MustCompile(`\* start: .*`).ReplaceAllString(trace, "")
		rig.WantTold(t, verdictOnTrace(t, withoutStart), "is cut off")
		withoutLast := regexp.MustCompile(`\* result: card 4.*`).ReplaceAllString(trace, "")
		rig.WantTold(t, verdictOnTrace(t, withoutLast), "has a gap", "not: Cards: ")
		rig.WantTold(t, verdictOnTrace(t, trace, "--lang", "de"), "Karten: 4.", "Abhilfe: Aktualisieren Sie")
	})
}

func TestTheVerdictOnASoundReadNamesWhatEgkGotPast(t *testing.T) {
	for want, fault := range map[string]rig.Fault{
		"an answer was lost": rig.Faults()["answer-lost"].At(5, 1),
		"extended length":    rig.Faults()["extended-refused"],
		"the card was reset": rig.Faults()["reset"].At(5, 1),
	} {
		atEachReader(t, func(t *testing.T, start func(*rig.Rig, ...string) *sitting) {
			s := start(rig.WithFault(patient(1), fault), "read", "--verbose")
			s.wantStatus(t, 0)
			rig.WantTold(t, verdictOnTrace(t, s.stderr.String()), "Nothing went wrong.\negk got past this: ", want)
		})
	}
}

func TestAWatchThatCouldReadNoCardIsNotCalledSound(t *testing.T) {
	atEachReader(t, func(t *testing.T, start func(*rig.Rig, ...string) *sitting) {
		s := start(rig.New(), "watch", "-v", "--until-enter")
		s.feed(patient(1))
		s.With(func(s *rig.State) { s.Unplugged = true })
		time.Sleep(time.Minute)
		must(t, s.keyboard.Close())
		s.wantStatus(t, 0)
		rig.WantTold(t, verdictOnTrace(t, s.stderr.String()), "could read no card", "Remedy: ", "not: Nothing went wrong")
		if got := strings.Count(s.stderr.String(), "* failure"); got > 3 {
			t.Errorf("one outage is told %d times, want at most 3", got)
		}
	})
}

func TestEachRunInAFileHasItsOwnVerdict(t *testing.T) {
	undelivered := run(t, "", "watch", "-v", "--demo", "--exec", "exit 3").stderr
	blocked := run(t, "", "doctor", "-v", "--image", saved(t, testcard.Get("blocked"))).stderr
	rig.WantTold(t, verdictOnTrace(t, undelivered+blocked),
		"Card 1 failed with status 1: not delivered to --exec: the --exec command failed", "egk ended with status 6",
		"not: Nothing went wrong")
	garbled := strings.Replace(undelivered, "card 1, status 1", "card 1, sta tus 1", 1)
	rig.WantTold(t, verdictOnTrace(t, garbled), "has a gap")
}

func TestThePracticesOwnCardIsNotWhereAWaitWentWrong(t *testing.T) {
	atEachReader(t, func(t *testing.T, start func(*rig.Rig, ...string) *sitting) {
		s := start(rig.New(rig.Named("smcb")), "read", "-v", "--wait", "5")
		s.wantStatus(t, 4)
		rig.WantTold(t, verdictOnTrace(t, s.stderr.String()), "status 4", "not: The first that went wrong")
	})
}

func TestARemarkNamesNoFileThatMayBeThePatients(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.WriteFile("Probst", nil, 0o600)) // no folder can have its name
	must(t, os.Mkdir("output", 0o700))
	must(t, os.WriteFile("output/Probst.GDT", nil, 0o600))
	for command, want := range map[string]string{
		"read --image Probst.json":                               "open FILE: ",
		"dump --demo -o Probst/card.json":                        "FILE",
		"read --demo --out-dir Probst/cards":                     "FILE",
		"read --demo --gdt-file Probst/P.001":                    "FILE",
		"watch --demo --log Probst/day":                          "FILE",
		"read --demo --timeout 0.2 --gdt-file output/Probst.GDT": "the receiver has not taken FILE",
		"read --demo -o output":                                  "cannot write the output",
	} {
		trace := run(t, "", strings.Fields(command+" -v")...).stderr
		remarks := strings.Join(regexp.MustCompile(`(?m)^\* .*`).FindAllString(trace, -1), "\n")
		rig.WantTold(t, remarks, "status 1", want, "not: Probst")
	}
}

func TestAWarningInTheTraceNamesNoFileEither(t *testing.T) {
	for _, command := range []string{"read", "watch"} {
		t.Chdir(t.TempDir())
		told := run(t, "", command, "--demo", "--gdt-file", "Probst/P.001", "--trace-file", "trace").stderr
		rig.WantTold(t, told, "had to make the folder Probst")
		rig.WantTold(t, contentOf("trace"), "* warning: egk had to make the folder FILE", "not: Probst")
		if german := verdictOnTrace(t, contentOf("trace"), "--lang", "de"); !rig.AllGerman(german) {
			t.Errorf("English is left in:\n%s", german)
		}
	}
}

func TestANoteNamesItsCard(t *testing.T) {
	atEachReader(t, func(t *testing.T, start func(*rig.Rig, ...string) *sitting) {
		s := start(rig.New(), "watch", "-v", "--count", "3")
		s.feed(rig.Named("ended"), rig.NewCard(testcard.Resident(1)), rig.NewCard(testcard.Resident(2, doublyDoubtful...)))
		s.wantStatus(t, 0)
		rig.WantTold(t, verdictOnTrace(t, s.stderr.String()),
			"Note on card 1: the coverage has ended", "Note on card 3: the coverage has ended", "not: card 2")
	})
}

func TestATransferCountsTheRecordThatItFailedOn(t *testing.T) {
	sound, open := testcard.Stored(testcard.Get("g21"), "19022026"), testcard.Stored(testcard.Get("open"), "20022026")
	refusesErasing := rig.Fault(func(rig.Attempt) ([]byte, error) { return testcard.Hex("6581"), nil }).On(testcard.Hex("000E"))
	for want, fault := range map[string]rig.Fault{
		"Cards: 2. Failed: 1.\nCard 2 failed with status 7": nil,
		"Cards: 1. Failed: 1.\nCard 1 failed with status 8": refusesErasing,
	} {
		synctest.Test(t, func(t *testing.T) {
			terminal := rig.New()
			terminal.With(func(s *rig.State) {
				s.Mobile = true
				s.Records = append(s.Records, sound, open)
				s.LockFile = filepath.Join(t.TempDir(), "lock")
				s.Fault = fault
			})
			s := sitAt(t, terminal, []string{"transfer", "-v", "--ctapi", "rig", "--out-dir", t.TempDir()})
			<-s.status
			rig.WantTold(t, verdictOnTrace(t, s.stderr.String()), want, "Remedy: ", "not: egk ended")
		})
	}
}

func TestTheVerdictFindsTheFileByItsFieldAndNotByTheErrorsWords(t *testing.T) {
	atEachReader(t, func(t *testing.T, start func(*rig.Rig, ...string) *sitting) {
		s := start(rig.New(rig.Named("full")), "show", "nfd", "-v")
		s.wantStatus(t, 6)
		reworded := strings.ReplaceAll(s.stderr.String(), "EF.NFD opens", "that file opens")
		rig.WantTold(t, verdictOnTrace(t, reworded), "that file opens", "READ BINARY EF.NFD: access denied")
	})
}

func TestTheVerdictSaysWhatTheRunHasNotChecked(t *testing.T) {
	const byRead = "Remedy: with the card inserted, run egk read"
	for command, phrases := range map[string][]string{
		"read":                        {"Not checked: whether the eGK has expired", "--expiry", "not: --quick"},
		"watch --count 1":             {"--expiry"},
		"read --expiry":               {"not: Not checked"},
		"doctor":                      {"not: Not checked"},
		"read --expiry --quick":       {"obsolete generation"},
		"doctor --short-reads":        {"long answers"},
		"read --gdt-file DIR/P":       {"whether the GDT receiver imports"},
		"readers":                     {"no card was read", byRead},
		"info":                        {"master data", byRead},
		"dump":                        {"master data", byRead},
		"show gdo":                    {"master data", byRead},
		"apdu 00A4040C":               {"master data", byRead},
		"watch --unattended --wait 5": {"no card was read", "passed over"},
	} {
		atEachReader(t, func(t *testing.T, start func(*rig.Rig, ...string) *sitting) {
			s := start(rig.New(patient(1)), strings.Fields(strings.Replace(command, "DIR", t.TempDir(), 1)+" -v")...)
			<-s.status
			rig.WantTold(t, verdictOnTrace(t, s.stderr.String()), phrases...)
		})
	}
	kvk := run(t, "", "read", "-v", "--image", saved(t, testcard.Get("kvk"))).stderr
	rig.WantTold(t, verdictOnTrace(t, kvk), "the source is an image", "not: --expiry")
	rig.WantTold(t, verdictOnTrace(t, kvk, "--lang", "de"), "Nicht geprüft: Kartenleser")
}

func TestAnEmptySlotIsNotWhereACardWentWrong(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := sitAt(t, rig.New(), strings.Fields("read --wait 10 -v --ctapi rig"))
		s.wantStatus(t, 4)
		rig.WantTold(t, verdictOnTrace(t, s.stderr.String()), "The first that went wrong is number 2,", "REQUEST ICC: no card")
	})
	for _, command := range []string{"watch --count 1", "read --wait 10"} {
		synctest.Test(t, func(t *testing.T) {
			s := sitAt(t, rig.New(), strings.Fields(command+" -v --ctapi rig"))
			time.Sleep(3 * time.Second)
			s.Insert(0, upsideDown())
			<-s.status
			verdict := verdictOnTrace(t, s.stderr.String())
			if !regexp.MustCompile(`REQUEST ICC: .*\(6400\)`).MatchString(verdict) {
				t.Errorf("%s: got %s\nwant the command at which the card did not answer", command, verdict)
			}
		})
	}
}
