package source_test

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"egk/internal/apdu"
	"egk/internal/dev/rig"
	"egk/internal/dev/testcard"
	"egk/internal/pcsc"
	"egk/internal/source"
)

func insert(r *rig.Rig, slot int, name string) func() { return func() { r.Insert(slot, card(name)) } }

func unplug(r *rig.Rig, unplugged bool) func() {
	return func() { r.With(func(s *rig.State) { s.Unplugged = unplugged }) }
}

func TestWatchRepeatsNothing(t *testing.T) {
	for name, open := range map[string]func(*rig.Rig) source.Source{
		"0": func(r *rig.Rig) source.Source { return r.Readers("", source.Options{}) },
		"1": func(r *rig.Rig) source.Source { return r.Terminal(source.Options{}) },
	} {
		inBubble(t, name, func(t *testing.T) {
			r := rig.New(card("g21"))
			out, in := unplug(r, true), unplug(r, false)
			got := rig.Watch(t, open(r), source.Request{},
				out, in, // the same card
				insert(r, 0, ""), insert(r, 0, "g21"), // the same patient again
				out, insert(r, 0, "blocked"), in, out, in, // a failure, and the same
				out, insert(r, 0, "open"), in, // another failure
				insert(r, 0, ""), insert(r, 0, "hba"))
			want := strings.ReplaceAll("Käthe@# trouble Käthe@# trouble failed trouble trouble failed practice", "#", name)
			if got != want {
				t.Errorf("\n got %s\nwant %s", got, want)
			}
		})
	}
}

func TestAnIndexMeansTheSameReaderAllDay(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := rig.New(nil, nil)
		reorder := func() { r.With(func(s *rig.State) { s.Slots[0].Name, s.Slots[1].Name = "New 9", "Slot 0" }) }
		got := rig.Watch(t, r.Readers("0", source.Options{}), source.Request{}, reorder, insert(r, 0, "other"), insert(r, 1, "g21"))
		if want := "Käthe@0"; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}

func TestWatchKeepsTryingWhileACardIsHeld(t *testing.T) {
	for _, exclusive := range []bool{false, true} {
		inBubble(t, fmt.Sprint(exclusive), func(t *testing.T) {
			r := rig.New(card("g21"))
			hold(r, time.Minute, exclusive)
			got := rig.Watch(
				t,
				r.Readers("", source.Options{}),
				source.Request{},
				insert(r, 1, "other"),
				func() { time.Sleep(time.Minute) },
			)
			if want := "Jörg@1 held Käthe@0"; got != want {
				t.Errorf("got %q, want %q", got, want)
			}
		})
	}
}

func TestWatchTakesTheInsertedOfTwins(t *testing.T) {
	inBubble(t, "pushed in", func(t *testing.T) {
		r := rig.New()
		got := rig.Watch(t, r.Readers("", source.Options{}), source.Request{}, func() {
			r.Insert(0, card("field"))
			time.Sleep(400 * time.Millisecond)
			r.Insert(1, card("g21"))
		}, insert(r, 0, "virtual"))
		if got != "Käthe@1 twin" || sentTo(r, 0) != nil {
			t.Errorf("%s; sent %v", got, sentTo(r, 0))
		}
	})
}

func TestWatchDoesWithoutGetStatus(t *testing.T) {
	for name, quirk := range map[string]func(*rig.State){
		"refused":  func(s *rig.State) { s.NoGetStatus = true },
		"fails":    func(s *rig.State) { s.FailsGetStatus = true },
		"no timer": func(s *rig.State) { s.NoGetStatus, s.TimerAnswer = true, 0x6700 },
	} {
		inBubble(t, name, func(t *testing.T) {
			r := rig.New(card("g21"))
			r.With(quirk)
			got := rig.Watch(t, r.Terminal(source.Options{}), source.Request{}, insert(r, 0, ""), insert(r, 0, "other"))
			if got != "Käthe@1 Jörg@1" || len(sentTo(r, 0)) != 16 {
				t.Errorf("%s after %d commands", got, len(sentTo(r, 0)))
			}
		})
	}
}

// names leaves out the slots, which the transports call differently.
func names(told string) string { return regexp.MustCompile(`@\d`).ReplaceAllString(told, "") }

func TestARestingCardComesOnce(t *testing.T) {
	onBothTransports(t, "a second outage while it is read again", func(t *testing.T, open func(*rig.Rig) source.Source) {
		r := rig.New(card("g21"))
		loose := func() {
			setFault(r, rig.Fault(func(a rig.Attempt) ([]byte, error) {
				a.State.Unplugged, a.State.Fault = true, nil
				return nil, apdu.ErrTransmission
			}).On(testcard.Hex("00B081")))
		}
		got := rig.Watch(t, open(r), source.Request{}, unplug(r, true), loose, unplug(r, false), unplug(r, false))
		if strings.Count(got, "Käthe") != 1 {
			t.Errorf("got %q, want the card once", got)
		}
	})
	onBothTransports(t, "standby", func(t *testing.T, open func(*rig.Rig) source.Source) {
		r := rig.New(card("g21"))
		got := rig.Watch(t, open(r), source.Request{}, func() {
			r.With(func(s *rig.State) { s.Slept += time.Hour })
			r.Insert(0, nil)
		}, insert(r, 0, "g21"), func() { time.Sleep(time.Minute) }, insert(r, 0, ""), insert(r, 0, "g21"))
		if names(got) != "Käthe Käthe" {
			t.Errorf("got %q, want the card twice", got)
		}
	})
}

func TestAnUnattendedStartPassesOverOnlyTheCardThatIsThere(t *testing.T) {
	for _, test := range []struct {
		name             string
		unpluggedAtStart bool
		want             string
	}{
		{name: "the reader is there", unpluggedAtStart: false, want: "trouble Jörg"},
		{name: "the reader comes later", unpluggedAtStart: true, want: "trouble trouble Jörg"},
	} {
		onBothTransports(t, test.name, func(t *testing.T, open func(*rig.Rig) source.Source) {
			r := rig.New(card("g21"))
			unplug(r, test.unpluggedAtStart)()
			plugIn, pullPlug := unplug(r, false), unplug(r, true)
			got := rig.Watch(t, open(r), source.Request{Unattended: true},
				plugIn,           // the first card is passed over
				pullPlug, plugIn, // and after an outage too
				insert(r, 0, ""), insert(r, 0, "other"))
			if names(got) != test.want {
				t.Errorf("got %q, want %q", names(got), test.want)
			}
		})
	}
}

func TestOnlyTheFirstCardPaysForAReadersLimit(t *testing.T) {
	for _, fault := range []string{"extended-fails", "100-bytes"} {
		onBothTransports(t, fault, func(t *testing.T, open func(*rig.Rig) source.Source) {
			r := rig.New(card("g21"))
			setFault(r, rig.Faults()[fault])
			got := rig.Watch(
				t,
				open(r),
				source.Request{},
				insert(r, 0, ""),
				func() { r.With(func(s *rig.State) { s.Log = nil }) },
				insert(r, 0, "other"),
			)
			if names(got) != "Käthe Jörg" ||
				slices.ContainsFunc(r.State().Log, func(e rig.Exchange) bool { return e.Answer == nil }) {
				t.Errorf("%s; sent %v", got, sentTo(r, 0))
			}
		})
	}
	onBothTransports(t, "one disturbance is no limit", func(t *testing.T, open func(*rig.Rig) source.Source) {
		r := rig.New(card("g21"))
		setFault(r, rig.Faults()["broken"].At(8+6, 1))
		rig.Watch(
			t,
			open(r),
			source.Request{},
			insert(r, 0, ""),
			insert(r, 0, "other"),
			insert(r, 0, ""),
			func() { r.With(func(s *rig.State) { s.Log, s.Fault = nil, nil }) },
			insert(r, 0, "g21"),
		)
		if len(sentTo(r, 0)) != 8 {
			t.Errorf("got %v, want 8 commands", sentTo(r, 0))
		}
	})
}

func TestACardThatReplacesAnUnreadableOneDuringAnOutageIsRead(t *testing.T) {
	for at := range 8 {
		onBothTransports(t, fmt.Sprint("it fails at command ", at), func(t *testing.T, open func(*rig.Rig) source.Source) {
			r := rig.New(card("g21"))
			setFault(r, rig.Faults()["broken"].At(at, 1000))
			mended := func() { setFault(r, nil) }
			got := rig.Watch(t, open(r), source.Request{Unattended: true},
				unplug(r, true), mended, insert(r, 0, "other"), unplug(r, false))
			if !strings.Contains(got, "Jörg") {
				t.Errorf("got %q, want the new card", got)
			}
		})
	}
}

func TestTwoCardsThatFailAlikeAreTwo(t *testing.T) {
	onBothTransports(t, "blocked", func(t *testing.T, open func(*rig.Rig) source.Source) {
		r, second := rig.New(card("blocked")), card("other")
		second.Image.Deactivate("DF.HCA")
		got := rig.Watch(t, open(r), source.Request{}, unplug(r, true), func() { r.Insert(0, second) }, unplug(r, false))
		if want := "failed trouble failed"; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}

// refusingService is a pcscd that polkit does not let talk to this account.
type refusingService struct {
	source.Service
	until time.Time
	asked *int
}

func (s refusingService) Monitor(ctx context.Context) (source.Monitor, error) {
	if time.Now().After(s.until) {
		return s.Service.Monitor(ctx)
	}
	*s.asked++
	return nil, pcsc.ErrForbidden
}

func TestARefusedServiceAsksLessAndLessOften(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, asked := rig.New(), 0
		service := refusingService{r.Devices().Service, time.Now().Add(time.Hour), &asked}
		readers := source.PCSC("", source.Options{Timeout: 10 * time.Second, Devices: source.Devices{Service: service}})
		got := rig.Watch(t, readers, source.Request{Unattended: true},
			func() { time.Sleep(time.Hour + time.Minute) }, insert(r, 0, "g21"), insert(r, 0, ""), insert(r, 0, "g21"))
		if want := "trouble Käthe@0 Käthe@0"; got != want || asked > 70 {
			t.Errorf("got %q after %d refusals in an hour; want %q after at most 70", got, asked, want)
		}
	})
}
