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
	"egk/internal/egk"
	"egk/internal/pcsc"
	"egk/internal/source"
	"egk/internal/structures"
)

func examine(t *testing.T, r *rig.Rig, day string) *Report {
	now, _ := time.Parse(time.DateOnly, cmp.Or(day, "2026-03-01"))
	return Run(t.Context(), r.Readers("", source.Options{}), source.KindPCSC, source.Request{}, now)
}

// remarks lists the steps that warn or fail.
func remarks(r *Report) string {
	var list []string
	for _, check := range r.Checks {
		if check.Verdict == Warning || check.Verdict == Failed {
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
			report := examine(t, r, test.day)
			if got := remarks(report); got != test.want || !errors.Is(report.Err(), test.err) {
				t.Errorf("%+v: %s; %v", test, got, report.Err())
			}
			for _, e := range r.State().Log {
				if apdu.CarriesPIN(e.Command) {
					t.Errorf("%+v: sent %X", test, e.Command)
				}
			}
		})
	}
}

func TestItStopsAtTheFirstMissingLink(t *testing.T) {
	r := rig.New()
	if report := examine(t, r, ""); remarks(report) != "failed card" || !errors.Is(report.Err(), apdu.ErrNoCard) {
		t.Errorf("%+v", report)
	}
	r.With(func(s *rig.State) { s.Unplugged = true })
	if report := examine(t, r, ""); remarks(report) != "failed service" || !errors.Is(report.Err(), pcsc.ErrNoService) {
		t.Errorf("%+v", report)
	}
}
