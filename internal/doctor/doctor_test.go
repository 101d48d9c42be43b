package doctor

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"egk/internal/apdu"
	"egk/internal/dev/rig"
	"egk/internal/dev/testcard"
	"egk/internal/egk"
	"egk/internal/pcsc"
	"egk/internal/source"
	"egk/internal/structures"
)

func diagnose(t *testing.T, r *rig.Rig, day string) *Report {
	now, _ := time.Parse(time.DateOnly, cmp.Or(day, "2026-03-01"))
	return Run(t.Context(), r.Readers("", source.Options{}), source.Request{}, now)
}

// remarks lists the steps that warn or fail.
func remarks(r *Report) string {
	var list []string
	for _, check := range r.Checks {
		if check.Verdict == source.Warning || check.Verdict == source.Failed {
			list = append(list, fmt.Sprintf("%s %s", check.Verdict, check.Name))
		}
	}
	return strings.Join(list, ", ")
}

func TestVerdicts(t *testing.T) {
	for _, test := range []struct {
		card, fault, day string
		want             string
		err              error
	}{
		{card: "g21"},
		{card: "kvk-private"},
		{card: "kvk-other-payer"},
		{card: "kvk", want: "warning data"},
		{card: "g21", fault: "strict-6700"},
		{card: "g21", fault: "extended-fails", want: "warning extended length"},
		{card: "g21", day: "2049-12-15", want: "warning certificate"},
		{card: "g21", day: "2025-12-01", want: "warning certificate"},
		{card: "g1", want: "warning generation"},
		{card: "ended", want: "warning data"},
		{card: "expired", want: "failed certificate", err: ErrExpired},
		{card: "blocked", want: "failed lock", err: egk.ErrBlocked},
		{card: "open", want: "failed transaction", err: egk.ErrUpdateInterrupted},
		{card: "unknown-card", want: "failed generation", err: egk.ErrUnknownVersion},
		{card: "bomb", want: "failed data", err: structures.ErrDamaged},
		{card: "smcb", want: "failed card type", err: egk.ErrNotInsurance},
		{card: "g21", fault: "broken", want: "failed card type", err: apdu.ErrTransmission},
	} {
		synctest.Test(t, func(t *testing.T) {
			r := rig.New(rig.Named(test.card))
			r.With(func(s *rig.State) { s.Fault = rig.Faults()[test.fault] })
			report := diagnose(t, r, test.day)
			if got := remarks(report); got != test.want || !errors.Is(report.Checks.Err(), test.err) {
				t.Errorf("%+v: got %s; %v, want %s and %v", test, got, report.Checks.Err(), test.want, test.err)
			}
			for _, e := range r.State().Log {
				if apdu.CarriesPIN(e.Command) {
					t.Errorf("%+v: sent %X", test, e.Command)
				}
			}
		})
	}
}

func TestNoCommandIsSentTwice(t *testing.T) {
	bothCertificates := func() *rig.Card {
		c := rig.Named("g21")
		testcard.Set(c.Image, "C.AUT.R2048", c.Image.Files[egk.Lookup("C.AUT.E256").Path()].Data)
		return c
	}
	distinct := func(r *rig.Rig) int {
		sent := map[string]bool{}
		for _, e := range r.State().Log {
			sent[string(e.Command)] = true
		}
		return len(sent)
	}
	r := rig.New(bothCertificates())
	if report := diagnose(t, r, ""); remarks(report) != "" || len(r.State().Log) != 12 || distinct(r) != 12 {
		t.Errorf("doctor: %d commands, %d distinct; %s", len(r.State().Log), distinct(r), remarks(report))
	}
	r = rig.New(bothCertificates())
	_, err := source.Use(t.Context(), r.Readers("", source.Options{}), source.Request{AnyCard: true}, (*source.Connection).Info)
	if err != nil || distinct(r) != len(r.State().Log) {
		t.Errorf("info: %d commands, %d distinct; %v", len(r.State().Log), distinct(r), err)
	}
}

func TestItStopsAtTheFirstMissingLink(t *testing.T) {
	r := rig.New()
	if report := diagnose(t, r, ""); remarks(report) != "failed card" || !errors.Is(report.Checks.Err(), apdu.ErrNoCard) {
		t.Errorf("got %+v, want only the card to fail, as there is none", report)
	}
	r.With(func(s *rig.State) { s.Unplugged = true })
	if report := diagnose(t, r, ""); remarks(report) != "failed service" || !errors.Is(report.Checks.Err(), pcsc.ErrNoService) {
		t.Errorf("got %+v, want only the service to fail, as there is none", report)
	}
}

func TestAFailedTryIsTold(t *testing.T) {
	for _, fault := range []string{"broken", "reset", "6986"} {
		synctest.Test(t, func(t *testing.T) {
			r := rig.New(rig.Named("g21"))
			r.With(func(s *rig.State) { s.Fault = rig.Faults()[fault].At(4, 1) })
			if got := remarks(diagnose(t, r, "")); got != "warning card" {
				t.Errorf("%s: got %s, want a warning of the card", fault, got)
			}
		})
	}
}

// Only a failure that the size of a read can explain is none.
func TestASimpleReaderHidesNoLostAnswer(t *testing.T) {
	for _, quirk := range []string{"extended-fails", "extended-refused", "extended-resets", "100-bytes"} {
		synctest.Test(t, func(t *testing.T) {
			run := func(fault rig.Fault) (string, []rig.Exchange) {
				r := rig.New(rig.Named("g21"))
				r.With(func(s *rig.State) { s.Fault = fault.Then(rig.Quirks()[quirk]) })
				return remarks(diagnose(t, r, "")), r.State().Log
			}
			sound, log := run(rig.Attempt.Pass)
			if sound != "warning extended length" {
				t.Errorf("%s: got %s, want a warning of extended length", quirk, sound)
			}
			for at, e := range log {
				command, _ := apdu.Parse(e.Command)
				mayBeSize := command.Extended() || (quirk == "100-bytes" && egk.SizeOf(command) != egk.TinyReads)
				followsALoss := at > 0 && log[at-1].Answer == nil // some readers then lose all
				for fault, count := range map[string]int{"broken": 1, "reset": 1, "6986": 2} {
					if got, _ := run(rig.Faults()[fault].At(at, count)); got == sound && !mayBeSize && !followsALoss {
						t.Errorf("%s: %s at command %d, %X, is not told", quirk, fault, at, e.Command)
					}
				}
			}
		})
	}
}

func TestAResetIsNotTheCablesFault(t *testing.T) {
	for fault, blamesCable := range map[string]bool{"reset": false, "broken": true} {
		synctest.Test(t, func(t *testing.T) {
			warning := diagnose(t, rig.WithFault(rig.Named("g21"), rig.Faults()[fault].At(4, 1)), "").Checks.First(source.Warning)
			told := fmt.Sprint(warning)
			if strings.Contains(told, "cable") != blamesCable || strings.Contains(told, "another program") == blamesCable {
				t.Errorf("%s: got %s, want the cable blamed: %v", fault, told, blamesCable)
			}
		})
	}
}
