package doctor

import (
	"context"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"egk/internal/dev/rig"
	"egk/internal/pace"
	"egk/internal/source"
)

// occupants fill a slot.
var occupants = map[string]func(*rig.Slot){
	"empty":       func(*rig.Slot) {},
	"eGK":         func(s *rig.Slot) { s.Card = rig.Named("g21") },
	"blocked":     func(s *rig.Slot) { s.Card = rig.Named("blocked") },
	"HBA":         func(s *rig.Slot) { s.Card = rig.Named("hba") },
	"SMC-B":       func(s *rig.Slot) { s.Card = rig.Named("smcb") },
	"bank card":   func(s *rig.Slot) { s.Card = rig.Named("foreign") },
	"upside down": func(s *rig.Slot) { s.Card = rig.Named("g21"); s.Card.Mute = true },
	"held":        func(s *rig.Slot) { s.Card, s.BusyUntil = rig.Named("g21"), time.Now().Add(time.Hour) },
	"held for one": func(s *rig.Slot) {
		s.Card, s.BusyUntil, s.Exclusive = rig.Named("g21"), time.Now().Add(time.Hour), true
	},
}

func TestWhereReadFailsDoctorFailsWithThatCause(t *testing.T) {
	sources := map[string]func(*rig.Rig) source.Direct{
		"PC/SC":  func(r *rig.Rig) source.Direct { return r.Readers("", source.Options{}) },
		"CT-API": func(r *rig.Rig) source.Direct { return r.Terminal(source.Options{}) },
	}
	for transport, open := range sources {
		for first, fillFirst := range occupants {
			for second, fillSecond := range occupants {
				for _, fault := range []string{"", "broken", "reset"} {
					for _, wait := range []time.Duration{0, 3 * time.Second} {
						compareWithRead(t, fmt.Sprint(transport, ", ", first, ", ", second, ", ", fault, ", ", wait), wait,
							func() source.Direct {
								r := rig.New()
								r.With(func(s *rig.State) {
									fillFirst(&s.Slots[0])
									fillSecond(&s.Slots[1])
									s.Fault = rig.Faults()[fault]
								})
								return open(r)
							})
					}
				}
			}
		}
	}
}

func compareWithRead(t *testing.T, scene string, wait time.Duration, open func() source.Direct) {
	synctest.Test(t, func(t *testing.T) {
		request := source.Request{Wait: wait}
		forRead, forDoctor := open(), open()
		defer forRead.Close()
		defer forDoctor.Close()
		_, want := forRead.Read(t.Context(), request)
		got := Run(t.Context(), forDoctor, request, time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC)).Checks.Err()
		if (got == nil) != (want == nil) || (got != nil && !source.SameCause(got, want)) {
			t.Errorf("%s: doctor gives %v, and read %v", scene, got, want)
		}
	})
}

func TestTheCardThatReadBlamesIsExamined(t *testing.T) {
	for name, test := range map[string]struct {
		cards      []string
		isTerminal bool
		wait       time.Duration
	}{
		"beside another":           {cards: []string{"hba", "foreign"}},
		"after a wait":             {cards: []string{"foreign"}, wait: time.Second},
		"after a wait over CT-API": {cards: []string{"foreign"}, wait: time.Second, isTerminal: true},
	} {
		synctest.Test(t, func(t *testing.T) {
			r := rig.New()
			for slot, card := range test.cards {
				r.Insert(slot, rig.Named(card))
			}
			s := r.Readers("", source.Options{})
			if test.isTerminal {
				s = r.Terminal(source.Options{})
			}
			defer s.Close()
			if got := remarks(Run(t.Context(), s, source.Request{Wait: test.wait}, time.Now())); got != "failed card type" {
				t.Errorf("%s: got %s, want the card connected, and its type failed", name, got)
			}
		})
	}
}

func TestABlamedCardOnAFieldIsExaminedWithItsCAN(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		asked := 0
		request := source.Request{AskCAN: func(context.Context) (pace.CAN, error) {
			asked++
			return pace.ParseCAN(rig.CAN)
		}}
		s := rig.New(rig.Contactless("hba")).Readers("", source.Options{})
		defer s.Close()
		if got := remarks(Run(t.Context(), s, request, time.Now())); got != "failed card type" || asked != 1 {
			t.Errorf("got %s after %d questions, want the card's type failed after one", got, asked)
		}
	})
}
