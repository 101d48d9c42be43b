package source_test

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"egk/internal/apdu"
	"egk/internal/dev/rig"
	"egk/internal/dev/testcard"
	"egk/internal/egk"
	"egk/internal/pace"
	"egk/internal/source"
)

func onBothTransports(t *testing.T, name string, test func(t *testing.T, open func(*rig.Rig) source.Source)) {
	inBubble(
		t,
		name+", PC/SC",
		func(t *testing.T) { test(t, func(r *rig.Rig) source.Source { return r.Readers("", source.Options{}) }) },
	)
	inBubble(
		t,
		name+", CT-API",
		func(t *testing.T) { test(t, func(r *rig.Rig) source.Source { return r.Terminal(source.Options{}) }) },
	)
}

// pickUp lifts the card while its CAN is typed. Three seconds later, back comes into its slot.
func pickUp(r *rig.Rig, back string, asked *int) func(context.Context) (pace.CAN, error) {
	return func(context.Context) (pace.CAN, error) {
		*asked++
		r.Insert(0, nil)
		time.AfterFunc(3*time.Second, func() { r.Insert(0, card(back)) })
		time.Sleep(time.Second)
		return can(rig.CAN), nil
	}
}

func TestTheCANIsForTheCardThatComesBack(t *testing.T) {
	for back, want := range map[string]error{
		"field": nil, "": source.ErrNotBack, "other": pace.ErrRefused, "kvk": source.ErrSwapped,
	} {
		onBothTransports(t, back, func(t *testing.T, open func(*rig.Rig) source.Source) {
			r, asked := rig.New(card("field"), card("other")), 0
			_, err := open(r).Read(t.Context(), source.Request{AskCAN: pickUp(r, back, &asked)})
			if !errors.Is(err, want) || asked != 1 || sentTo(r, 1) != nil {
				t.Errorf("%v; asked %d times", err, asked)
			}
		})
	}
}

func TestWatchTakesTheCardThatComesBackForNoNewOne(t *testing.T) {
	onBothTransports(t, "watch", func(t *testing.T, open func(*rig.Rig) source.Source) {
		r, asked := rig.New(card("field")), 0
		got := rig.Watch(t, open(r), source.Request{AskCAN: pickUp(r, "field", &asked)}, func() {}, func() {})
		if len(got) != len("Käthe@0") || asked != 1 {
			t.Errorf("%s; asked %d times", got, asked)
		}
	})
}

func TestAForgottenCardDoesNotReplaceOneThatIsLiftedAtOnce(t *testing.T) {
	for _, request := range []source.Request{
		{CAN: can(rig.CAN)}, {CAN: can(rig.CAN), Wait: time.Minute}, {CAN: can(rig.CAN), AnyCard: true},
	} {
		inBubble(t, fmt.Sprint(request.Wait, request.AnyCard), func(t *testing.T) {
			r := rig.New(card("field"), card("other"))
			setFault(r, rig.Faults()["lifted"].At(0, 1))
			if _, err := read(t, r, "", request); !errors.Is(err, apdu.ErrRemoved) || sentTo(r, 1) != nil {
				t.Errorf("got %v, %v; want %v, and no command to the other slot", err, sentTo(r, 1), apdu.ErrRemoved)
			}
		})
	}
}

func TestWaitingOutlastsACardWhoseCommandsFail(t *testing.T) {
	onBothTransports(t, "wait", func(t *testing.T, open func(*rig.Rig) source.Source) {
		sim := card("foreign")
		r := rig.New(sim)
		setFault(r, func(a rig.Attempt) ([]byte, error) {
			if a.Slot.Card == sim {
				return nil, apdu.ErrTransmission
			}
			return a.Pass()
		})
		time.AfterFunc(20*time.Second, func() { r.Insert(0, nil) })
		time.AfterFunc(22*time.Second, func() { r.Insert(0, card("g21")) })
		if _, err := open(r).Read(t.Context(), source.Request{Wait: time.Minute}); err != nil || len(sentTo(r, 0)) > 20 {
			t.Errorf("%v after %d commands", err, len(sentTo(r, 0)))
		}
	})
}

func TestWaitingIsNoBusyTime(t *testing.T) {
	onBothTransports(t, "busy", func(t *testing.T, open func(*rig.Rig) source.Source) {
		r := rig.New()
		setFault(r, rig.Faults()["busy"].At(5, 1))
		time.AfterFunc(58*time.Second, func() {
			hold(r, 8*time.Second, true)
			r.Insert(0, card("g21"))
		})
		if _, err := open(r).Read(t.Context(), source.Request{Wait: time.Minute}); err != nil {
			t.Error(err)
		}
	})
}

func TestKVKThatWasActiveAlready(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := rig.New(card("kvk"))
		r.With(func(s *rig.State) {
			s.RequestAnswer, s.Fault = 0x6201, rig.Faults()["broken"].On(testcard.Hex("00A4040C"))
		})
		if err := readTerminal(t, r, source.Request{}); err != nil {
			t.Error(err)
		}
	})
}

func TestCardThatNeedsTheExtendedForm(t *testing.T) {
	for at := range 13 {
		inBubble(t, fmt.Sprint(at), func(t *testing.T) {
			r := rig.New(card("field"))
			setFault(r, rig.Faults()["broken"].At(at, 1).Then(rig.RefusingShortReads()))
			if _, err := read(t, r, "", source.Request{CAN: can(rig.CAN)}); err != nil {
				t.Error(err)
			}
		})
	}
}

func TestContactlessCardWithAnInsertedOnesATR(t *testing.T) {
	for digits, want := range map[string]error{rig.CAN: nil, "": egk.ErrDenied} {
		c := card("field")
		c.Image.ATR = card("g21").Image.ATR
		if _, err := read(t, rig.New(c), "", source.Request{CAN: can(digits)}); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}
