package source_test

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"egk/internal/apdu"
	"egk/internal/dev/rig"
	"egk/internal/dev/testcard"
	"egk/internal/egk"
	"egk/internal/pcsc"
	"egk/internal/source"
)

// Every test runs on the clock of testing/synctest, so its waits are exact and take no time.
func inBubble(t *testing.T, name string, test func(t *testing.T)) {
	t.Run(name, func(t *testing.T) { synctest.Test(t, test) })
}

// card makes a test card, or one of those that only their ATR sets apart.
func card(name string) *rig.Card {
	switch name {
	case "":
		return nil
	case "virtual":
		c := rig.Named("foreign")
		c.Image.ATR = testcard.Hex("3B8D0180FBA000000397425446590401CF")
		return c
	case "field":
		return rig.Contactless("g21")
	default:
		return rig.Named(name)
	}
}

func sentTo(r *rig.Rig, slot int) (commands []string) {
	for _, e := range r.State().Log {
		if e.Slot == slot {
			commands = append(commands, fmt.Sprintf("%X", e.Command))
		}
	}
	return commands
}

func setFault(r *rig.Rig, fault rig.Fault) { r.With(func(s *rig.State) { s.Fault = fault }) }

func hold(r *rig.Rig, d time.Duration, exclusive bool) {
	r.With(func(s *rig.State) { s.Slots[0].BusyUntil, s.Slots[0].Exclusive = time.Now().Add(d), exclusive })
}

// read also checks that no card was held while another was asked for, or is held still.
func read(t *testing.T, r *rig.Rig, selector string, request source.Request) (source.Reading, error) {
	reading, err := r.Readers(selector, source.Options{}).Read(t.Context(), request)
	if s := r.State(); s.Held != 0 || s.Overlaps != 0 {
		t.Errorf("%d transactions are open, and %d overlapped", s.Held, s.Overlaps)
	}
	return reading, err
}

func TestChoosingTheSlot(t *testing.T) {
	for _, test := range []struct {
		first, second, selector string
		slot                    string
		commands                [2]int
		err                     error
	}{
		{first: "g21", slot: "Slot 0", commands: [2]int{8, 0}},
		{first: "g21", second: "smcb", slot: "Slot 0", commands: [2]int{8, 1}},
		{first: "smcb", second: "g21", slot: "Slot 1", commands: [2]int{1, 8}},
		{first: "foreign", second: "kvk", slot: "Slot 1", commands: [2]int{1, 3}},
		{first: "field", second: "g21", slot: "Slot 1", commands: [2]int{0, 8}},
		{first: "virtual", second: "g21", slot: "Slot 1", commands: [2]int{0, 8}},
		{first: "g21", second: "other", selector: "1", slot: "Slot 1", commands: [2]int{0, 8}},
		{first: "g21", second: "other", err: source.ErrSeveralCards},
		{first: "blocked", second: "kvk", err: source.ErrSeveralCards},
		{first: "hba", second: "smcb", err: egk.ErrNotInsurance},
		{first: "virtual", err: apdu.ErrNoCard},
		{first: "virtual", selector: "slot 0", err: egk.ErrNotInsurance},
		{first: "g21", selector: "cherry", err: source.ErrNoSuchReader},
		{err: apdu.ErrNoCard},
	} {
		inBubble(t, test.first+"+"+test.second, func(t *testing.T) {
			r := rig.New(card(test.first), card(test.second))
			reading, err := read(t, r, test.selector, source.Request{})
			commands := [2]int{len(sentTo(r, 0)), len(sentTo(r, 1))}
			if !errors.Is(err, test.err) ||
				(err == nil && (reading.Origin.Name != test.slot || commands != test.commands || reading.Unchecked != nil)) {
				t.Errorf("%v, %v, commands %v, unchecked %v", reading.Origin, err, commands, reading.Unchecked)
			}
		})
	}
}

func TestAFailedProbeHidesNoSecondPatient(t *testing.T) {
	for slot := range 2 {
		for failures, want := range map[int]error{1: source.ErrSeveralCards, 99: nil} {
			inBubble(t, fmt.Sprint(slot, failures), func(t *testing.T) {
				r := rig.New(card("g21"), card("other"))
				setFault(r, func(a rig.Attempt) ([]byte, error) {
					if a.Slot == &a.State.Slots[slot] && failures > 0 {
						failures--
						return nil, apdu.ErrTransmission
					}
					return a.Pass()
				})
				reading, err := read(t, r, "", source.Request{})
				if !errors.Is(err, want) || (err == nil && len(reading.Unchecked) != 1) {
					t.Errorf("%v, unchecked %v", err, reading.Unchecked)
				}
			})
		}
	}
}

func TestAJobThatCannotBeTakenBackRunsOnceOnTheOnlyPatient(t *testing.T) {
	for second, want := range map[string]int{"smcb": 1, "other": 0} {
		inBubble(t, second, func(t *testing.T) {
			runs := 0
			_, err := source.Use(
				t.Context(),
				rig.New(card("g21"), card(second)).Readers("", source.Options{}),
				source.Request{Once: true},
				func(*source.Connection) (bool, error) {
					runs++
					return false, apdu.ErrTransmission
				},
			)
			if runs != want || err == nil {
				t.Errorf("%d runs, %v", runs, err)
			}
		})
	}
}

func TestBusySlot(t *testing.T) {
	for _, exclusive := range []bool{false, true} {
		for _, test := range []struct {
			beside      string
			held, takes time.Duration
			unchecked   int
			err         error
		}{
			{"", 8 * time.Second, 8 * time.Second, 0, nil},
			{"smcb", 8 * time.Second, 8 * time.Second, 0, nil},
			{"field", 8 * time.Second, 8 * time.Second, 0, nil},
			{"", time.Hour, 10 * time.Second, 0, apdu.ErrBusy},
			{"smcb", time.Hour, 10 * time.Second, 0, apdu.ErrBusy},
			{"other", time.Hour, 0, 1, nil},
		} {
			inBubble(t, fmt.Sprint(test.beside, test.held, exclusive), func(t *testing.T) {
				r, started := rig.New(card("g21"), card(test.beside)), time.Now()
				hold(r, test.held, exclusive)
				reading, err := read(t, r, "", source.Request{})
				took := time.Since(started)
				if !errors.Is(err, test.err) || len(reading.Unchecked) != test.unchecked || took < test.takes ||
					took > test.takes+3*time.Second {
					t.Errorf("%v after %v, unchecked %v", err, took, reading.Unchecked)
				}
				if test.beside == "smcb" && err == nil && len(sentTo(r, 1)) != 1 {
					t.Errorf("the SMC-B got %v", sentTo(r, 1))
				}
			})
		}
	}
}

func TestWaiting(t *testing.T) {
	for _, test := range []struct {
		there, comes string
		anyCard      bool
		kind         egk.Kind
		takes        time.Duration
		err          error
	}{
		{"", "g21", false, egk.EGK, 5 * time.Second, nil},
		{"smcb", "g21", false, egk.EGK, 5 * time.Second, nil},
		{"smcb", "g21", true, egk.EGK, 5 * time.Second, nil},
		{"foreign", "g21", true, egk.EGK, 5 * time.Second, nil},
		{"foreign", "hba", true, egk.HBA, 5 * time.Second, nil},
		{"smcb", "", true, egk.SMCB, time.Minute, nil},
		{"smcb", "", false, "", time.Minute, apdu.ErrNoCard},
		{"foreign", "", false, "", time.Minute, egk.ErrNotInsurance},
	} {
		inBubble(t, fmt.Sprint(test.there, "+", test.comes, test.anyCard), func(t *testing.T) {
			r, started := rig.New(card(test.there)), time.Now()
			time.AfterFunc(5*time.Second, func() { r.Insert(1, card(test.comes)) })
			result, err := source.Use(
				t.Context(),
				r.Readers("", source.Options{}),
				source.Request{Wait: time.Minute, AnyCard: test.anyCard},
				func(c *source.Connection) (egk.Identity, error) { return c.Identify(egk.Gentle) },
			)
			id := result.Value
			if !errors.Is(err, test.err) || id.Kind != test.kind || time.Since(started) != test.takes || len(sentTo(r, 0)) > 12 {
				t.Errorf("%q, %v after %v; the first card got %d commands", id.Kind, err, time.Since(started), len(sentTo(r, 0)))
			}
		})
	}
}

func TestWaitingNoticesAQuickSwap(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := rig.New(card("foreign"))
		time.AfterFunc(5*time.Second, func() { r.Insert(0, card("g21")) }) // the slot is never seen empty
		if _, err := read(t, r, "", source.Request{Wait: time.Minute}); err != nil {
			t.Error(err)
		}
	})
}

func TestWaitingForTheService(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := rig.New(card("g21"))
		r.With(func(s *rig.State) { s.Unplugged = true })
		if _, err := read(t, r, "", source.Request{}); !errors.Is(err, pcsc.ErrNoService) {
			t.Errorf("got %v, want %v", err, pcsc.ErrNoService)
		}
		time.AfterFunc(5*time.Second, func() { r.With(func(s *rig.State) { s.Unplugged = false }) })
		if _, err := read(t, r, "", source.Request{Wait: time.Minute}); err != nil {
			t.Error(err)
		}
	})
}

func TestStartingOver(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := rig.New(card("g21"))
		r.With(func(s *rig.State) { s.NeedsReset, s.Fault = true, rig.Faults()["broken"].On(testcard.Hex("00B081")) })
		_, err := read(t, r, "", source.Request{})
		asked := slices.DeleteFunc(sentTo(r, 0), func(command string) bool { return command[:6] != "00B081" })
		if !errors.Is(err, apdu.ErrTransmission) || !slices.Equal(asked, []string{"00B08100000352", "00B0810000", "00B0810060"}) {
			t.Errorf("%v; asked %v", err, asked)
		}
	})
}

func TestOnlyAPatientsCardIsReset(t *testing.T) {
	for _, name := range []string{"g21", "kvk", "hba", "smcb", "foreign"} {
		for at := range 6 {
			for _, anyCard := range []bool{false, true} {
				inBubble(t, fmt.Sprint(name, at, anyCard), func(t *testing.T) {
					c := card(name)
					r := rig.New(c)
					r.With(func(s *rig.State) { s.NeedsReset, s.Fault = true, rig.Faults()["broken"].At(at, 1) })
					_, err := source.Use(
						t.Context(),
						r.Readers("", source.Options{}),
						source.Request{AnyCard: anyCard},
						(*source.Connection).Dump,
					)
					// At its first command, not even an eGK is known to be one.
					if known := name == "g21" && at > 0; known != (c.Resets > 0) || (known && err != nil) {
						t.Errorf("%d resets, %v", c.Resets, err)
					}
				})
			}
		}
	}
}

// The driver says only that the command failed, and notices the removal a moment later.
func TestPulledCardIsReportedAsPulled(t *testing.T) {
	for _, beside := range []string{"", "smcb"} {
		for _, request := range []source.Request{{}, {AnyCard: true}, {Wait: time.Hour}} {
			inBubble(t, fmt.Sprint(beside, request), func(t *testing.T) {
				r := rig.New(card("g21"), card(beside))
				r.With(func(s *rig.State) { s.NeedsReset = true })
				setFault(r, func(a rig.Attempt) ([]byte, error) {
					if a.Slot != &a.State.Slots[0] || len(a.State.Log) < 5 {
						return a.Pass()
					}
					time.AfterFunc(400*time.Millisecond, func() { r.Insert(0, nil) })
					return nil, apdu.ErrTransmission
				})
				if _, err := read(t, r, "", request); !errors.Is(err, apdu.ErrRemoved) {
					t.Errorf("got %v, want %v", err, apdu.ErrRemoved)
				}
			})
		}
	}
}

func TestKVKInReadersThatMustBeToldItsChip(t *testing.T) {
	for atr, chip := range map[string]byte{"3B04A2131091": 6, "3B0492131091": 5, "3B044932432E": 1, "3B0400000000": 1} {
		inBubble(t, atr, func(t *testing.T) {
			c := card("kvk")
			c.View, c.Chip, c.Most, c.Image.ATR = rig.ByReader, chip, 236, testcard.Hex(atr)
			reading, err := read(t, rig.New(c), "", source.Request{})
			if err != nil || !bytes.Equal(reading.Image.Memory, c.Image.Memory[:236]) {
				t.Errorf("got %v, want the first 236 bytes of the memory", err)
			}
		})
	}
}

func TestListingTouchesNoVirtualCard(t *testing.T) {
	r := rig.New(card("virtual"), card("smcb"))
	slots, err := r.Readers("", source.Options{}).Slots(t.Context(), true)
	if err != nil || !slots[0].Virtual || slots[1].Card != egk.SMCB || sentTo(r, 0) != nil {
		t.Errorf("got %+v, %v; want a virtual slot that gets no command, and an SMC-B", slots, err)
	}
}
