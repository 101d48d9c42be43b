package cli

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"maps"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"egk/internal/apdu"
	"egk/internal/cardimage"
	"egk/internal/dev/rig"
	"egk/internal/dev/testcard"
	"egk/internal/lang"
	"egk/internal/pace"
	"egk/internal/record"
	"egk/internal/source"
)

func TestMain(m *testing.M) {
	// The command line is parsed later, so -rapid.seed can still choose another.
	_, _ = flag.Set("rapid.seed", "20260101"), flag.Set("rapid.checks", "2000")
	os.Exit(m.Run())
}

// sequence is one way through a read.
type sequence struct {
	card          string
	view          rig.View
	quick, mobile bool
	field         bool // contactless
}

var sequences = []sequence{
	{card: "g1"}, {card: "g1", quick: true}, {card: "g2"}, {card: "g21"}, {card: "g21", quick: true},
	{card: "kvk", view: rig.ByAID}, {card: "kvk", view: rig.ByOldAID}, {card: "kvk", view: rig.AsFile}, {card: "kvk", view: rig.ByReader}, {card: "kvk", view: rig.Unasked},
	{card: "g21", field: true}, {card: "g21", field: true, quick: true},
	{card: "g21", mobile: true}, {card: "kvk", mobile: true},
}

func (s sequence) read(ctx context.Context, fault rig.Fault) (*record.Record, rig.State, error) {
	card := rig.Named(s.card)
	request := source.Request{Quick: s.quick}
	if s.field {
		card = rig.Contactless(s.card)
		request.CAN, _ = pace.ParseCAN(rig.CAN)
	}
	card.View = s.view
	r := rig.New(card)
	r.With(func(state *rig.State) {
		state.Fault, state.Mobile = fault, s.mobile
		if s.mobile {
			state.Records = []*cardimage.Image{testcard.Stored(testcard.Get(s.card), "19022026")}
		}
	})
	terminal := r.Terminal(source.Options{})
	reading, err := source.Read(ctx, terminal, request)
	terminal.Close()
	if err != nil {
		return nil, r.State(), err
	}
	result, err := record.Decode(reading.Image, record.Options{Now: time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC)})
	if err == nil {
		result.Original = record.Original{}
	}
	return result, r.State(), err
}

// wanted holds the record of each sequence without faults.
var wanted = map[sequence]*record.Record{}

// check returns a complaint unless the outcome is the right record or a clean
// error, and that error.
func (s sequence) check(ctx context.Context, fault rig.Fault) (complaint string, failure error) {
	if wanted[s] == nil {
		wanted[s], _, _ = s.read(ctx, nil)
	}
	want := wanted[s]
	started := time.Now()
	got, state, err := s.read(ctx, fault)
	// Only where the card was swapped is the other patient's record the right one.
	if now := state.Slots[0].Card; now != nil && now.Image.Digest() == testcard.Get("other").Digest() {
		want, _, _ = sequence{card: "other", quick: s.quick}.read(ctx, nil)
	}
	switch status, hint := classify(err); {
	case state.Open != 0:
		return "CT_close was not called", err
	case len(state.Log) > 10000 || time.Since(started) > 15*time.Second:
		return fmt.Sprintf("it took %d commands and %v", len(state.Log), time.Since(started)), err
	case slices.ContainsFunc(state.Log, func(e rig.Exchange) bool { return e.Command[1] == 0x0E || e.Command[1] == 0x20 && len(e.Command) > 4 }):
		return "it sent ERASE BINARY or VERIFY", err
	case err != nil && (status < statusNoCard || hint == "" || strings.Contains(err.Error(), want.Person.LastName)):
		return fmt.Sprintf("the error is not clean: %v (status %d)", err, status), err
	case err != nil && english.MatchString(lang.German.Describe(err)):
		return "English is left: " + lang.German.Describe(err), err
	case strings.Contains(string(hint), "clean") && s.card != "kvk" && !errors.Is(err, apdu.MemoryFailure):
		return "the card is called dirty: " + err.Error(), err
	case err != nil || agrees(*got, *want):
		return "", err
	default:
		return fmt.Sprintf("wrong record:\n got %+v\nwant %+v", got, want), nil
	}
}

// agrees allows for a card that refuses a file of its root: the record lacks
// that value, and says so.
func agrees(got, want record.Record) bool {
	if got.Warnings.Has(record.FileUnreadable) {
		got.Card.ICCSN, got.Card.Generation = cmp.Or(got.Card.ICCSN, want.Card.ICCSN), cmp.Or(got.Card.Generation, want.Card.Generation)
		got.Warnings = want.Warnings
	}
	return reflect.DeepEqual(got, want)
}

func TestQuirksCostNoRead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, s := range sequences {
			for name, quirk := range rig.Quirks() {
				// A mobile terminal has no short reads to fall back on. In the contactless
				// channel, only the reader's limits are quirks: all else is tampering.
				bearable := !s.mobile && (!s.field || strings.HasPrefix(name, "extended") || name == "100-bytes" || name == "t0-61xx")
				if complaint, err := s.check(t.Context(), quirk); complaint != "" || err != nil && bearable {
					t.Errorf("%+v, %s: %v %s", s, name, err, complaint)
				}
			}
		}
	})
}

func TestEveryFaultAtEveryCommand(t *testing.T) {
	passing := []string{"broken", "busy", "no-status", "6F00", "reset", "reset-unnoticed", "answer-lost", "swapped"}
	synctest.Test(t, func(t *testing.T) {
		for _, s := range sequences {
			_, sound, _ := s.read(t.Context(), nil)
			for _, name := range faultNames() {
				for at := range sound.Log {
					for _, count := range []int{1, 1 << 30} {
						complaint, err := s.check(t.Context(), rig.Faults()[name].At(at, count))
						if complaint != "" || err != nil && count == 1 && slices.Contains(passing, name) {
							t.Errorf("%+v, %s at %d, %d times: %v %s", s, name, at, count, err, complaint)
						}
					}
				}
			}
		}
	})
}

func TestFaultsInCombination(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := rapid.SampledFrom(sequences).Draw(t, "sequence")
		fault := rig.Fault(rig.Attempt.Pass)
		for range rapid.IntRange(2, 4).Draw(t, "faults") {
			next := rig.Faults()[rapid.SampledFrom(faultNames()).Draw(t, "kind")]
			fault = fault.Then(next.At(rapid.IntRange(0, 24).Draw(t, "at"), rapid.SampledFrom([]int{1, 2, 5, 1 << 30}).Draw(t, "count")))
		}
		rapid.SyncTest(t, func(t *rapid.T) {
			if complaint, _ := s.check(t.Context(), fault); complaint != "" {
				t.Fatal(complaint)
			}
		})
	})
}

func faultNames() []string {
	return slices.Concat(slices.Sorted(maps.Keys(rig.Quirks())), slices.Sorted(maps.Keys(rig.Failures())))
}
