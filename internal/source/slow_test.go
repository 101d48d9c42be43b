package source_test

// A slow reader changes nothing but the time. The limits are those of timeouts.md and readers.md.

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"egk/internal/apdu"
	"egk/internal/dev/rig"
	"egk/internal/source"
	"egk/internal/sys/worker"
)

func slowDown(r *rig.Rig, slowness rig.Slowness) {
	r.With(func(s *rig.State) { s.Slowness = slowness })
}

func keepConnection(r *rig.Rig, slot int) { r.With(func(s *rig.State) { s.Slots[slot].Shared = true }) }

// eachSlowness runs a test at each slowness, with no other program and with one that is connected to both cards.
func eachSlowness(t *testing.T, test func(t *testing.T, plug func(cards ...string) *rig.Rig)) {
	for _, slowness := range rig.Slownesses() {
		for _, shared := range []bool{false, true} {
			inBubble(t, fmt.Sprintf("%+v, shared: %v", slowness, shared), func(t *testing.T) {
				test(t, func(cards ...string) *rig.Rig {
					r := rig.New()
					for slot, name := range cards {
						r.Insert(slot, card(name))
					}
					slowDown(r, slowness)
					if shared {
						keepConnection(r, 0)
						keepConnection(r, 1)
					}
					return r
				})
			})
		}
	}
}

func TestASlowReaderIsRead(t *testing.T) {
	eachSlowness(t, func(t *testing.T, plug func(...string) *rig.Rig) {
		for _, cards := range [][]string{{"g21"}, {"smcb", "g21"}, {"g21", "smcb"}} {
			r := plug(cards...)
			reading, err := r.Readers("", source.Options{}).Read(t.Context(), source.Request{})
			if err != nil || reading.Unchecked != nil {
				t.Errorf("%v: got %v, and %v unchecked; want the card and no warning", cards, err, reading.Unchecked)
			}
		}
	})
}

func TestASlowReaderHidesNoSecondPatient(t *testing.T) {
	eachSlowness(t, func(t *testing.T, plug func(...string) *rig.Rig) {
		_, err := plug("g21", "other").Readers("", source.Options{}).Read(t.Context(), source.Request{})
		if !errors.Is(err, source.ErrSeveralCards) {
			t.Errorf("got %v, want several cards", err)
		}
	})
}

func TestASlowReaderIsListedWithItsCards(t *testing.T) {
	for _, slowness := range rig.Slownesses() {
		inBubble(t, fmt.Sprintf("%+v", slowness), func(t *testing.T) {
			r := rig.New(card("smcb"), card("g21"))
			slowDown(r, slowness)
			keepConnection(r, 0)
			slots, err := r.Readers("", source.Options{}).Slots(t.Context(), true)
			if err != nil || slots[0].Card != "SMC-B" || slots[1].Card != "eGK" {
				t.Errorf("got %v, %v; want the SMC-B and the eGK", source.DescribeSlots(slots), err)
			}
		})
	}
}

func TestASlowWatchReadsACardThatIsInsertedAgain(t *testing.T) {
	long := func() { time.Sleep(5 * time.Minute) }
	for _, transport := range []string{"PC/SC", "CT-API"} {
		t.Run(transport, func(t *testing.T) {
			eachSlowness(t, func(t *testing.T, plug func(...string) *rig.Rig) {
				r := plug("g21")
				var s source.Source = r.Readers("", source.Options{})
				if transport == "CT-API" {
					s = r.Terminal(source.Options{})
				}
				got := rig.Watch(t, s, source.Request{}, long, insert(r, 0, ""), long, insert(r, 0, "g21"), long)
				if names(got) != "Käthe Käthe" {
					t.Errorf("got %q, want the card twice and nothing else", got)
				}
			})
		})
	}
}

func TestASlowDualInterfaceReaderGivesItsCardOnce(t *testing.T) {
	eachSlowness(t, func(t *testing.T, plug func(...string) *rig.Rig) {
		r := plug("g21", "field")
		got := rig.Watch(t, r.Readers("", source.Options{}), source.Request{}, func() { time.Sleep(5 * time.Minute) })
		if got != "Käthe@0 twin" {
			t.Errorf("got %q, want the card and its twin", got)
		}
	})
}

func TestAReaderThatIsTooSlowIsNoOtherProgram(t *testing.T) {
	for _, beside := range []string{"", "smcb"} {
		inBubble(t, beside, func(t *testing.T) {
			r := rig.New(card("g21"), card(beside))
			slowDown(r, rig.Slowness{Connect: 11 * time.Second})
			_, err := r.Readers("", source.Options{}).Read(t.Context(), source.Request{})
			if !errors.Is(err, worker.ErrTimeout) || errors.Is(err, apdu.ErrBusy) {
				t.Errorf("got %v, want a timeout", err)
			}
		})
	}
}

func TestAHeldSlotInASlowReaderIsBusyOrSlow(t *testing.T) {
	inBubble(t, "", func(t *testing.T) {
		r := rig.New(card("smcb"), card("g21"))
		slowDown(r, rig.Slowness{Connect: 2 * time.Second})
		hold(r, time.Hour, false)
		started := time.Now()
		reading, err := read(t, r, "", source.Request{})
		if took := time.Since(started); err != nil || len(reading.Unchecked) != 1 || took > 5*time.Second {
			t.Errorf("got %v and %v unchecked after %v, want the card and one slot within 5 s", err, reading.Unchecked, took)
		}
		if _, err = read(t, r, "0", source.Request{}); !strings.Contains(fmt.Sprint(err), "busy or slow") {
			t.Errorf("got %v, want it to be called busy or slow", err)
		}
	})
}

// A system's own programs wake at a new card, as egk does.
func TestAWatchOutwaitsAProgramThatWasQuickerAtTheCard(t *testing.T) {
	inBubble(t, "", func(t *testing.T) {
		r := rig.New()
		slowDown(r, rig.Slowness{Connect: 100 * time.Millisecond})
		got := rig.Watch(t, r.Readers("", source.Options{}), source.Request{}, func() {
			r.Insert(0, card("g21"))
			time.Sleep(50 * time.Millisecond)
			hold(r, time.Minute, false)
			time.Sleep(2 * time.Minute)
		})
		if got != "held Käthe@0" {
			t.Errorf("got %q, want a word of the delay, and then the card", got)
		}
	})
}
