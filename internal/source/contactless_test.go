package source_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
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

func can(digits string) pace.CAN {
	can, _ := pace.ParseCAN(digits)
	return can
}

func count(commands []string, start string) int {
	return len(slices.DeleteFunc(commands, func(command string) bool { return !strings.HasPrefix(command, start) }))
}

func TestContactlessCommands(t *testing.T) {
	for _, test := range []struct {
		card            string
		terminal, quick bool
		commands        int
	}{
		{"field", false, false, 13}, {"field", false, true, 10}, {"field", true, false, 14}, {"field", true, true, 12},
		{"g21", false, false, 8}, {"g21", false, true, 4}, {"g21", true, false, 8}, {"g21", true, true, 4}, {"kvk", true, false, 3},
	} {
		inBubble(t, fmt.Sprint(test), func(t *testing.T) {
			c := card(test.card)
			r := rig.New(c)
			s := r.Readers("", source.Options{})
			if test.terminal {
				s = r.Terminal(source.Options{})
			}
			reading, err := s.Read(t.Context(), source.Request{CAN: can(rig.CAN), Quick: test.quick})
			if err != nil || len(sentTo(r, 0)) != test.commands || len(reading.Image.Refused) > 0 {
				t.Fatalf("%v; sent %v", err, sentTo(r, 0))
			}
			// Every file has come through the channel.
			if c.Field != nil && len(c.Field.Plain) != len(reading.Image.Files)+1 {
				t.Errorf("%d files, but %d protected commands", len(reading.Image.Files), len(c.Field.Plain))
			}
		})
	}
}

func TestCANThatIsMissingOrWrong(t *testing.T) {
	for digits, want := range map[string]error{"": egk.ErrNeedsCAN, "654321": pace.ErrWrongCAN} {
		inBubble(t, digits, func(t *testing.T) {
			r := rig.New(card("field"))
			_, err := read(t, r, "", source.Request{CAN: can(digits)})
			if !errors.Is(err, want) || count(sentTo(r, 0), "0022") > 1 {
				t.Errorf("%v; sent %v", err, sentTo(r, 0))
			}
		})
	}
}

func TestWithACANTheContactlessCardComesFirst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := rig.New(card("other"), card("field"))
		reading, err := read(t, r, "", source.Request{CAN: can(rig.CAN)})
		if err != nil || reading.Origin.Name != "Slot 1" || sentTo(r, 0) != nil {
			t.Errorf("got %v, %v; want Slot 1, and no command to the other", reading.Origin, err)
		}
	})
}

func TestCardWithAnotherProtocol(t *testing.T) {
	for list, want := range map[string]error{
		"31143012060A04007F0007020204020402010202010D": egk.ErrOtherChannel, "": pace.ErrRefused,
	} {
		inBubble(t, list, func(t *testing.T) {
			c := card("field")
			if list != "" {
				testcard.Set(c.Image, "CardAccess", testcard.Hex(list))
			}
			r := rig.New(c)
			setFault(r, rig.Faults()["not-found"].On(testcard.Hex("0022")))
			if _, err := read(t, r, "", source.Request{CAN: can(rig.CAN)}); !errors.Is(err, want) {
				t.Errorf("got %v, want %v", err, want)
			}
		})
	}
}

func TestProtectedAnswersStayWithinEFATR(t *testing.T) {
	for _, size := range []int{258, 300, 1033} {
		inBubble(t, fmt.Sprint(size), func(t *testing.T) {
			c := rig.Contactless("full")
			testcard.Set(c.Image, "ATR", testcard.Hex(fmt.Sprintf("E010 02020809 02027FFF 0202%04X 0202%04[1]X", size)))
			r := rig.New(c)
			_, err := source.Use(
				t.Context(),
				r.Readers("", source.Options{}),
				source.Request{CAN: can(rig.CAN)},
				(*source.Connection).Dump,
			)
			tooLong := slices.ContainsFunc(
				c.Field.Plain,
				func(c apdu.Command) bool { return c.Ins == apdu.InsReadBinary && c.Ne > pace.Capacity(size) },
			)
			if err != nil || tooLong || count(sentTo(r, 0), "0022") != 1 {
				t.Errorf("%v; sent %+v", err, c.Field.Plain)
			}
		})
	}
}

func TestWatchWithACAN(t *testing.T) {
	asked := 0
	ask := func(context.Context) (pace.CAN, error) {
		asked++
		return can(rig.CAN), nil
	}
	for name, test := range map[string]struct {
		request source.Request
		asked   int
	}{"given": {source.Request{CAN: can(rig.CAN)}, 0}, "asked": {source.Request{AskCAN: ask}, 2}} {
		inBubble(t, name, func(t *testing.T) {
			asked = 0
			r := rig.New(card("field"), card("g21")) // one card in both slots
			got := rig.Watch(t, r.Readers("", source.Options{}), test.request,
				insert(r, 1, "other"), insert(r, 0, "field"), // another, beside one that was left in
				insert(r, 1, ""), insert(r, 0, "field"),
				func() { // the card reaches the contacts only after it has been read
					time.Sleep(time.Second)
					r.Insert(1, card("g21"))
				})
			if got != "Käthe@1 twin Jörg@1 Käthe@0 Käthe@0 twin" || asked != test.asked {
				t.Errorf("%s; asked %d times", got, asked)
			}
		})
	}
}
