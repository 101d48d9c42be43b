// Package matrix runs read, dump, show, info and doctor under every fault, at each of
// their commands, and with readers that are slow. It asserts one thing: the result is that of the undisturbed run, or
// an error that does not blame a sound card. It leaves out watch, apdu and readers.
//
// A plain run takes a sample of the matrix, and -short a smaller one. EGK_TEST_ALL=1 takes
// all of it on the contacts, and EGK_TEST_ALL=matrix all that is contactless too.
package matrix

import (
	"flag"
	"fmt"
	"hash/fnv"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"pgregory.net/rapid"

	"egk/internal/dev/rig"
)

func TestMain(m *testing.M) {
	flag.Parse()
	rig.SeedProperties("20260101", 300)
	os.Exit(m.Run())
}

// jobs are the command lines that an eGK gets. The PIN is on stdin.
var jobs = []string{
	"read -f json",
	"read -f json --quick",
	"read -f json --expiry",
	"dump",
	"show vd",
	"show c.aut.e256",
	"info",
	"doctor -f json",
	"show dpe --pin",
	"dump --pin",
}

func scenes() (all []scene) {
	for _, terminal := range []bool{false, true} {
		for _, job := range jobs {
			all = append(
				all,
				scene{job: job, card: "full", terminal: terminal},
				scene{job: job, card: "full", terminal: terminal, contactless: true},
			)
		}
		for _, job := range []string{"read -f json", "read -f json --quick", "dump"} {
			all = append(all, scene{job: job, card: "g1", terminal: terminal})
		}
		for _, view := range []rig.View{rig.ByAID, rig.ByOldAID, rig.AsFile, rig.ByReader, rig.Unasked} {
			all = append(all, scene{job: "read -f json", card: "kvk", terminal: terminal, view: view})
		}
	}
	for _, card := range []string{"g21", "kvk"} {
		all = append(all, scene{job: "read -f json", card: card, terminal: true, mobile: true})
	}
	return all
}

// sampled picks the same part of the matrix in every run. PACE makes a contactless run
// some twenty times as costly.
func (s scene) sampled(name string) bool {
	oneIn := uint32(8)
	switch {
	case testing.Short():
		oneIn = 150
	case os.Getenv("EGK_TEST_ALL") != "":
		oneIn = 1
	}
	if s.contactless && os.Getenv("EGK_TEST_ALL") != "matrix" {
		oneIn *= 8
	}
	hash := fnv.New32a()
	_, _ = fmt.Fprint(hash, s, name)
	return hash.Sum32()>>8%oneIn == 0
}

func eachScene(t *testing.T, test func(*testing.T, scene)) {
	for _, s := range scenes() {
		t.Run(fmt.Sprint(s), func(t *testing.T) {
			t.Parallel()
			synctest.Test(t, func(t *testing.T) { test(t, s) })
		})
	}
}

func TestQuirksCostNoResult(t *testing.T) {
	eachScene(t, func(t *testing.T, s scene) {
		for name, quirk := range rig.Quirks() {
			if testing.Short() && !s.sampled(name) {
				continue
			}
			// A mobile terminal has no short reads to fall back on. In the contactless
			// channel, only the reader's limits are quirks: all else is tampering.
			readersLimit := strings.HasPrefix(name, "extended") || name == "100-bytes" || name == "t0-61xx"
			bearable := !s.mobile && (!s.contactless || readersLimit)
			// A record cannot be read in pieces, and one of this card's is longer.
			bearable = bearable && (name != "100-bytes" || s.job != "dump --pin")
			if o := s.run(t.Context(), quirk); s.complaint(t.Context(), o) != "" || (bearable && o.status != 0) {
				t.Errorf("%s: %s\n%s", name, s.complaint(t.Context(), o), o.stderr)
			}
		}
	})
}

func TestSlownessCostsNoResult(t *testing.T) {
	eachScene(t, func(t *testing.T, s scene) {
		for _, s.slowness = range rig.Slownesses() {
			if (s.contactless || testing.Short()) && !s.sampled("slow") {
				continue
			}
			o := s.run(t.Context(), nil)
			complaint := s.complaint(t.Context(), o)
			if complaint != "" || o.status != 0 || o.stderr != s.undisturbed(t.Context()).stderr {
				t.Errorf("%+v: %s\n%s", s.slowness, complaint, o.stderr)
			}
		}
	})
}

// passing are the faults that, striking once, must not even cost the result.
var passing = []string{"broken", "busy", "no-status", "6F00", "6300", "6986", "6581", "reset", "reset-unnoticed", "answer-lost"}

// cardsOwnWord are the faults that, if they last, are no different from a card that is so.
var cardsOwnWord = []string{"corrupt", "contactless", "6581"}

const lasting = 1 << 30

func TestEveryFaultAtEveryCommand(t *testing.T) {
	eachScene(t, func(t *testing.T, s scene) {
		commands := len(s.undisturbed(t.Context()).state.Log)
		for _, name := range faultNames() {
			for at := range commands {
				for _, count := range []int{1, lasting} {
					where := fmt.Sprintf("%s at %d, %d times", name, at, count)
					// Even once, the denial of a file that needs the PIN is believed.
					believed := (count > 1 && slices.Contains(cardsOwnWord, name)) ||
						(name == "contactless" && strings.HasPrefix(s.job, "dump"))
					if believed || !s.sampled(where) {
						continue
					}
					o := s.run(t.Context(), s.onFirstSlot(rig.Faults()[name].At(at, count)))
					mustPass := count == 1 && slices.Contains(passing, name) && o.pins == 0 && !s.mayCallItAWrongCAN(name)
					if complaint := s.complaint(t.Context(), o); complaint != "" || (mustPass && o.status != 0) {
						t.Errorf("%s: %s\n%s", where, complaint, o.stderr)
					}
				}
			}
		}
	})
}

// mayCallItAWrongCAN allows for 6300 at the end of PACE, which is what a wrong CAN gives.
func (s scene) mayCallItAWrongCAN(fault string) bool { return s.contactless && fault == "6300" }

func TestFaultsInCombination(t *testing.T) {
	// Twice at one file, 6300 is the card's own refusal too. egk then does without that file, and says so.
	mayBeBelieved := append([]string{"6300"}, cardsOwnWord...)
	names := slices.DeleteFunc(faultNames(), func(name string) bool { return slices.Contains(mayBeBelieved, name) })
	rapid.Check(t, func(t *rapid.T) {
		s := rapid.SampledFrom(scenes()).Draw(t, "scene")
		s.slowness = rapid.SampledFrom(append(make([]rig.Slowness, 4), rig.Slownesses()...)).Draw(t, "slowness")
		fault := rig.Fault(rig.Attempt.Pass)
		for range rapid.IntRange(2, 4).Draw(t, "faults") {
			next := rig.Faults()[rapid.SampledFrom(names).Draw(t, "kind")]
			fault = fault.Then(
				next.At(rapid.IntRange(0, 40).Draw(t, "at"), rapid.SampledFrom([]int{1, 2, 5, lasting}).Draw(t, "count")),
			)
		}
		rapid.SyncTest(t, func(t *rapid.T) {
			o := s.run(t.Context(), s.onFirstSlot(fault))
			if complaint := s.complaint(t.Context(), o); complaint != "" {
				t.Fatal(complaint, o.stderr)
			}
		})
	})
}

func faultNames() []string {
	return slices.Concat(slices.Sorted(maps.Keys(rig.Quirks())), slices.Sorted(maps.Keys(rig.Failures())))
}

// Finding out what a reader can carry is no failure, but a lost answer is one.
func TestDoctorTellsALimitFromALoss(t *testing.T) {
	for _, s := range []scene{
		{card: "g21"}, {card: "g21", terminal: true}, {card: "g21", contactless: true}, {card: "kvk", view: rig.ByAID},
	} {
		s.job = "doctor"
		for name, quirk := range rig.Quirks() {
			isLimit := strings.HasPrefix(name, "extended") || name == "100-bytes"
			if !isLimit {
				continue
			}
			synctest.Test(t, func(t *testing.T) {
				steady := s.run(t.Context(), quirk)
				if steady.status != 0 || strings.Contains(steady.stdout, "unreliable") {
					t.Errorf("%v, %s: got %s\nwant status 0, and no word of an unreliable connection", s, name, steady.stdout)
				}
			})
		}
		for _, name := range []string{"none", "extended-refused"} {
			synctest.Test(t, func(t *testing.T) { checkEachLoss(t, s, rig.Quirks()[name]) })
		}
	}
}

func checkEachLoss(t *testing.T, s scene, quirk rig.Fault) {
	if quirk == nil {
		quirk = rig.Attempt.Pass
	}
	for at, e := range s.run(t.Context(), quirk).state.Log {
		// A lost answer that would have been a refusal shows the limit just the same.
		if carriedData := len(e.Answer) > 2; !carriedData {
			continue
		}
		o := s.run(t.Context(), rig.Faults()["answer-lost"].At(at, 1).Then(quirk))
		if o.status == 0 && !strings.Contains(o.stdout, "unreliable") {
			t.Errorf("%v, answer %d lost: %s", s, at, o.stdout)
		}
	}
}
