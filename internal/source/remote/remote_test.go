package remote_test

// The requests around a Konnektor's state machine, in fake time.

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"egk/internal/apdu"
	"egk/internal/dev/rig"
	"egk/internal/konnektor"
	"egk/internal/source"
	"egk/internal/source/remote"
)

func behind(k *rig.Konnektor, reader string) source.Source {
	config := remote.Config{
		Settings:    func() (konnektor.Settings, error) { return k.Settings(konnektor.LoginPassword), nil },
		Reader:      reader,
		ReadTimeout: time.Minute,
		Now:         time.Now,
	}
	return remote.New(config, source.Options{Timeout: 3 * time.Second, Devices: k.Devices()})
}

func readsOf(k *rig.Konnektor) int {
	return len(slices.DeleteFunc(slices.Clone(k.State().Calls), func(call string) bool { return call != "ReadVSD" }))
}

func plugged(k *rig.Konnektor, cards ...rig.Plugged) func() {
	return func() {
		k.With(func(s *rig.KonnektorState) {
			s.Cards = cards
			s.Fault = nil
		})
	}
}

func refusing(k *rig.Konnektor, refused string, code int) func() {
	return answering(k, refused, func(w http.ResponseWriter) { rig.SendFault(w, code) })
}

// answering returns a step from which on one operation gets this answer in place of its own.
func answering(k *rig.Konnektor, replaced string, answer func(http.ResponseWriter)) func() {
	fault := func(operation string, w http.ResponseWriter) bool {
		if operation == replaced {
			answer(w)
		}
		return operation == replaced
	}
	return func() { k.With(func(s *rig.KonnektorState) { s.Fault = fault }) }
}

func TestAQuietDeskCostsOneRequestASecond(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		smcb := rig.Plug("smcb", "Labor")
		k := rig.NewKonnektor(smcb)
		var before, after int
		got := rig.Watch(t, behind(k, "Empfang"), source.Request{Unattended: true},
			plugged(k, smcb, rig.Plug("g21", "Empfang")),
			refusing(k, "GetCards", 4001),
			plugged(k, smcb, rig.Plug("g21", "Empfang")),
			func() {
				time.Sleep(time.Second / 2)
				before = len(k.State().Calls)
				time.Sleep(time.Minute)
				after = len(k.State().Calls)
			})
		if got != "Käthe@g trouble" || after-before != 60 || readsOf(k) != 1 {
			t.Errorf("got %q, %d requests in a minute, %d reads; want one card, 60 and 1", got, after-before, readsOf(k))
		}
	})
}

// restartAt3 makes the polls of seconds 3 and 4 fail, and then runs afterwards.
func restartAt3(k *rig.Konnektor, afterwards func()) {
	time.AfterFunc(2500*time.Millisecond, refusing(k, "GetCards", 4001))
	time.AfterFunc(4500*time.Millisecond, afterwards)
}

// Just after a restart, a Konnektor may list its cards before it can tell the state of a PIN.
func TestTheAllClearWaitsToHearOfTheSMCB(t *testing.T) {
	for name, test := range map[string]struct {
		silentFor time.Duration
		isLocked  bool
		want      string
	}{
		"locked":              {silentFor: 5 * time.Second, isLocked: true, want: "ready at 0, trouble at 3, locked at 10"},
		"unlocked":            {silentFor: 5 * time.Second, want: "ready at 0, trouble at 3, ready at 10"},
		"never told, in 15 s": {silentFor: time.Hour, want: "ready at 0, trouble at 3, ready at 19"},
	} {
		synctest.Test(t, func(t *testing.T) {
			k := rig.NewKonnektor(rig.Plug("smcb", "Labor"))
			restartAt3(k, func() {
				k.With(func(s *rig.KonnektorState) { s.Locked = test.isLocked })
				refusing(k, "GetPinStatus", 4001)()
			})
			time.AfterFunc(4500*time.Millisecond+test.silentFor, refusing(k, "nothing", 0))

			if got := eventsOfAMinute(t, k, source.Request{}); got != test.want {
				t.Errorf("%s: got %q, want %q", name, got, test.want)
			}
		})
	}
}

func TestTheAllClearWaitsOnlyForAnAnswerThatMaySoonCome(t *testing.T) {
	status := func(code int) func(http.ResponseWriter) {
		return func(w http.ResponseWriter) { w.WriteHeader(code) }
	}
	for name, test := range map[string]struct {
		answer func(http.ResponseWriter)
		want   string
	}{
		"starting":      {status(http.StatusServiceUnavailable), "ready at 0, trouble at 3, ready at 19"},
		"barred":        {status(http.StatusForbidden), "ready at 0, trouble at 3, ready at 5"},
		"login refused": {status(http.StatusUnauthorized), "ready at 0, trouble at 3, ready at 5"},
		"past the timeout of 3 s": {
			func(http.ResponseWriter) { time.Sleep(3100 * time.Millisecond) }, "ready at 0, trouble at 3, ready at 8",
		},
	} {
		synctest.Test(t, func(t *testing.T) {
			k := rig.NewKonnektor(rig.Plug("smcb", "Labor"))
			restartAt3(k, answering(k, "GetPinStatus", test.answer))
			if got := eventsOfAMinute(t, k, source.Request{}); got != test.want {
				t.Errorf("%s: got %q, want %q", name, got, test.want)
			}
		})
	}
}

func TestACardOrTheEndOfTheRunEndsTheWaitForTheSMCB(t *testing.T) {
	for name, test := range map[string]struct {
		hasReservedCard bool
		want            string
	}{
		"an empty desk":   {want: "ready at 0, trouble at 3, ready at 7"},
		"a reserved card": {hasReservedCard: true, want: "ready at 0, trouble at 3, ready at 6, card at 9"},
	} {
		synctest.Test(t, func(t *testing.T) {
			smcb := rig.Plug("smcb", "Labor")
			k := rig.NewKonnektor(smcb)
			restartAt3(k, refusing(k, "GetPinStatus", 4001))
			if test.hasReservedCard {
				time.AfterFunc(5500*time.Millisecond, func() {
					k.With(func(s *rig.KonnektorState) {
						s.Cards = append(s.Cards, rig.Plug("g21", "Empfang"))
						s.Fault = reservedBesideASilentSMCB
					})
				})
				time.AfterFunc(9200*time.Millisecond, refusing(k, "GetPinStatus", 4001))
			}
			finish := make(chan struct{})
			time.AfterFunc(7500*time.Millisecond, func() { close(finish) })

			if got := eventsOfAMinute(t, k, source.Request{Finish: finish}); got != test.want {
				t.Errorf("%s: got %q, want %q", name, got, test.want)
			}
		})
	}
}

func reservedBesideASilentSMCB(operation string, w http.ResponseWriter) bool {
	code, isRefused := map[string]int{"ReadVSD": 4093, "GetPinStatus": 4001}[operation]
	if isRefused {
		rig.SendFault(w, code)
	}
	return isRefused
}

// eventsOfAMinute returns each trouble, all-clear and card of a watch, with its second.
func eventsOfAMinute(t *testing.T, k *rig.Konnektor, request source.Request) string {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	start, events := time.Now(), make(chan source.Event)
	go func() {
		defer close(events)
		s := behind(k, "Empfang")
		defer s.Close()
		if err := s.Watch(ctx, request, events); err != nil {
			t.Error(err)
		}
	}()
	var told []string
	tell := func(word string) { told = append(told, fmt.Sprintf("%s at %d", word, time.Since(start)/time.Second)) }
	for e := range events {
		switch {
		case errors.Is(e.Err, konnektor.ErrSMCBLocked):
			tell("locked")
		case e.Kind == source.Ready:
			tell("ready")
		case e.Kind == source.Trouble:
			tell("trouble")
		case e.Kind == source.CardRead && e.Err == nil:
			tell("card")
		case e.Kind != source.Arrived:
			tell(fmt.Sprintf("event %d with %v", e.Kind, e.Err))
		}
	}
	return strings.Join(told, ", ")
}

func TestACardIsReadAlthoughTheSMCBIsNotHeardOf(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		smcb := rig.Plug("smcb", "Labor")
		k := rig.NewKonnektor(smcb)
		got := rig.Watch(t, behind(k, "Empfang"), source.Request{},
			refusing(k, "GetCards", 4001),
			func() {
				plugged(k, smcb, rig.Plug("g21", "Empfang"))()
				refusing(k, "GetPinStatus", 4001)()
			})
		if got != "trouble Käthe@g" {
			t.Errorf("got %q, want the card read at once", got)
		}
	})
}

func TestAReservedCardIsAskedForUntilItIsFree(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cards := []rig.Plugged{rig.Plug("smcb", "Labor"), rig.Plug("g21", "Empfang")}
		k := rig.NewKonnektor(cards...)
		refusing(k, "ReadVSD", 4093)()
		if got := rig.Watch(t, behind(k, "Empfang"), source.Request{}, plugged(k, cards...)); got != "held Käthe@g" {
			t.Errorf("got %q, want it held and then read", got)
		}
	})
}

func TestTheLastLookStillReadsItsCard(t *testing.T) {
	for code, want := range map[int]error{0: nil, 4093: apdu.ErrBusy, 114: konnektor.ErrInvalidCard} {
		synctest.Test(t, func(t *testing.T) {
			smcb, patient := rig.Plug("smcb", "Labor"), rig.Plug("g21", "Empfang")
			k := rig.NewKonnektor(smcb)
			last, events := make(chan struct{}), make(chan source.Event, 100)
			time.AfterFunc(1500*time.Millisecond, func() {
				plugged(k, smcb, patient)()
				if code != 0 {
					refusing(k, "ReadVSD", code)()
				}
				close(last)
			})
			err := behind(k, "Empfang").Watch(t.Context(), source.Request{Finish: last}, events)
			close(events)
			var outcomes []source.Event
			for e := range events {
				if e.Kind == source.CardRead {
					outcomes = append(outcomes, e)
				}
			}
			if err != nil || len(outcomes) != 1 || !errors.Is(outcomes[0].Err, want) ||
				outcomes[0].Reading.ICCSN != patient.ICCSN {
				t.Errorf("got %+v, %v; want one outcome with the ICCSN and %v", outcomes, err, want)
			}
		})
	}
}

func TestAWaitKeepsToItsDeviceWhenTheIDsSwap(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		smcb, upsideDown := rig.Plug("smcb", "Keller"), rig.Plugged{Type: konnektor.Unknown, Terminal: "Empfang"}
		k := rig.NewKonnektor(smcb, upsideDown)
		time.AfterFunc(5*time.Second, func() {
			k.With(func(s *rig.KonnektorState) {
				s.Devices = [][3]string{{"Empfang", "Labor", "02-0A"}, {"Labor", "Empfang", "02-0E"}}
				s.Cards = []rig.Plugged{smcb, rig.Plug("g21", "Empfang")}
			})
		})
		var passed []string
		request := source.Request{Wait: time.Minute, OnPassOver: func(slot string, _ error) { passed = append(passed, slot) }}
		_, err := behind(k, "Empfang").Read(t.Context(), request)
		if !errors.Is(err, source.ErrTimeUp) || readsOf(k) != 0 || !slices.Equal(passed, []string{"Empfang"}) {
			t.Errorf("%v after %d reads, passed over %q; want no read, and one card told", err, readsOf(k), passed)
		}
	})
}

func TestAReadTakesTheOnePatient(t *testing.T) {
	smcb, here, nextDoor := rig.Plug("smcb", "Labor"), rig.Plug("g21", "Empfang"), rig.Plug("kvk", "Labor")
	for name, test := range map[string]struct {
		reader string
		cards  []rig.Plugged
		want   error
	}{
		"by name":  {"Empf", []rig.Plugged{smcb, here, nextDoor}, nil},
		"a KVK":    {"1", []rig.Plugged{here, nextDoor}, nil},
		"two":      {"", []rig.Plugged{smcb, here, nextDoor}, source.ErrSeveralCards},
		"no SMC-B": {"", []rig.Plugged{here}, remote.ErrNoSMCB},
		"none":     {"", []rig.Plugged{smcb}, apdu.ErrNoCard},
		"a slip":   {"Keller", []rig.Plugged{smcb, here}, source.ErrNoSuchReader},
	} {
		_, err := behind(rig.NewKonnektor(test.cards...), test.reader).Read(t.Context(), source.Request{})
		if !errors.Is(err, test.want) {
			t.Errorf("%s: got %v, want %v", name, err, test.want)
		}
	}
}

func TestCheckingAndListingReadNoCard(t *testing.T) {
	k := rig.NewKonnektor(rig.Plug("smcb", "Labor"), rig.Plug("g21", "Empfang"))
	if err := behind(k, "").Check(t.Context()).Err(); err != nil {
		t.Errorf("a sound Konnektor fails with %v", err)
	}
	slots, err := behind(k, "").Slots(t.Context(), true)
	if got, want := source.NamesOf(slots), `"Empfang", "Labor"`; got != want || err != nil {
		t.Errorf("got %s, %v; want %s", got, err, want)
	}
	k.With(func(s *rig.KonnektorState) { s.Locked = true })
	if err := behind(k, "").Check(t.Context()).Err(); !errors.Is(err, konnektor.ErrSMCBLocked) {
		t.Errorf("got %v, want a locked SMC-B", err)
	}
	if all := strings.Join(k.State().Calls, " "); strings.Contains(all, "Read") {
		t.Errorf("got the calls %s, want no read", all)
	}
}

func TestSettingsThatStallAreToldOnceAndHoldUpNoCard(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		smcb := rig.Plug("smcb", "Labor")
		k := rig.NewKonnektor(smcb)
		started, back := time.Now(), make(chan bool)
		defer close(back)
		load := func() (konnektor.Settings, error) {
			if time.Since(started) > time.Second {
				<-back
			}
			return k.Settings(konnektor.LoginPassword), nil
		}
		config := remote.Config{Settings: load, Reader: "Empfang", ReadTimeout: time.Minute, Now: time.Now}
		s := remote.New(config, source.Options{Timeout: 10 * time.Second, Devices: k.Devices()})
		if got := rig.Watch(t, s, source.Request{}, plugged(k, smcb, rig.Plug("g21", "Empfang")), func() {}); got != "notice Käthe@g" {
			t.Errorf("got %q, want one warning, and then the card", got)
		}
	})
}
