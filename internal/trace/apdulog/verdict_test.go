package apdulog

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"egk/internal/cardimage"
	"egk/internal/dev/rig"
	"egk/internal/dev/testcard"
	"egk/internal/egk"
	"egk/internal/lang"
	"egk/internal/pace"
	"egk/internal/record"
	"egk/internal/source"
)

// agrees holds the verdict on a read's own trace against what became of that read.
func agrees(t *testing.T, name string, r *rig.Rig, request source.Request) {
	log, _, img, err := traced(t, r, request, true)
	if err == nil {
		_, err = record.Decode(img, record.Options{Now: today})
	}
	if got := told(log); (got == "sound") != (err == nil) {
		t.Errorf("%s: the read gave %v, but the log %s", name, err, got)
	}
}

func TestTheVerdictIsThatOfTheRead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, card := range testcard.All() {
			agrees(t, card, rig.New(rig.Named(card)), source.Request{})
		}
		for name, quirk := range rig.Quirks() {
			for _, card := range []string{"g1", "g21", "kvk", "cut-short"} {
				agrees(t, card+", "+name, rig.WithFault(rig.Named(card), quirk), source.Request{})
			}
		}
		for _, name := range []string{"broken", "no-status", "6F00", "6581", "pulled", "reset", "answer-lost", "corrupt", "silent"} {
			for at := range 8 {
				for _, count := range []int{1, 99} {
					agrees(
						t,
						fmt.Sprint(name, " at ", at, " times ", count),
						rig.WithFault(rig.Named("g21"), rig.Faults()[name].At(at, count)),
						source.Request{},
					)
				}
			}
		}
		for _, digits := range []string{"", rig.CAN, "000000"} {
			can, _ := pace.ParseCAN(digits)
			agrees(t, "CAN "+digits, rig.New(rig.Contactless("g21")), source.Request{CAN: can})
		}
		for _, name := range []string{"", "pieces", "cut", "locked"} {
			r := rig.WithFault(nil, rig.Faults()[name])
			r.With(func(s *rig.State) {
				s.Mobile, s.Records = true, []*cardimage.Image{testcard.Stored(testcard.Get("g21"), "19022026")}
			})
			agrees(t, "stored, "+name, r, source.Request{})
		}
	})
}

func TestTheFirstFailureThatCounts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g21, faults := func() *rig.Card { return rig.Named("g21") }, rig.Faults()
		for want, r := range map[string]*rig.Rig{
			"sound":                                    rig.WithFault(g21(), faults["extended-refused"]),
			"2 REQUEST ICC: no card":                   rig.New(),
			"3 SELECT MF of an eGK: file not":          rig.New(rig.Named("hba")),
			"4 READ BINARY EF.ATR: no card":            rig.WithFault(g21(), faults["pulled"].At(1, 1)),
			"5 READ BINARY EF.Version2: the unknown":   rig.New(rig.Named("unknown-card")),
			"7 SELECT DF.HCA: deactivated (6283)":      rig.New(rig.Named("blocked")),
			"8 READ BINARY EF.StatusVD: an update":     rig.New(rig.Named("open")),
			"9 READ BINARY EF.StatusVD: access denied": rig.New(rig.Contactless("g21")),
			"9 READ BINARY EF.PD: communication":       rig.WithFault(g21(), faults["broken"].At(6, 99)),
			// The first try fails at EF.PD, which the second gets.
			"20 READ BINARY EF.VD: memory failure": rig.WithFault(g21(),
				faults["reset"].At(6, 1).Then(faults["6581"].On(testcard.Hex("00B082")).At(14, 99))),
		} {
			if log, _, _, _ := traced(t, r, source.Request{}, false); !strings.HasPrefix(told(log), want) {
				t.Errorf("got %q, want %q in\n%s", told(log), want, log)
			}
		}
	})
}

func exchanges(dialogue string) (list []testcard.Exchange) {
	for words := range slices.Chunk(strings.Fields(dialogue), 2) {
		list = append(list, testcard.Exchange{Command: testcard.Hex(words[0]), Answer: testcard.Hex(words[1])})
	}
	return list
}

func TestOtherProgramsLogs(t *testing.T) {
	plain, other, b1 := exchangesOf(t, "g21"), exchangesOf(t, "other"), testcard.AnnexB1()
	for name, test := range map[string]struct {
		log        []testcard.Exchange
		want, card string
	}{
		"Anhang B2": {slices.Concat(b1[:12], testcard.AnnexB2()), "sound", "g1-b2"},
		"probes": {
			slices.Concat(exchanges("00A4040005A000000308 6A82 A0CA9F6C00 6E00"), plain, exchanges("00B0030000 6B00 00B0830000 6982")),
			"sound", "g21",
		},
		"an SMC-B beside it": {slices.Concat(exchangesOf(t, "smcb"), plain, exchangesOf(t, "smcb")), "sound", "g21"},
		"two cards":          {slices.Concat(plain, other), "sound", "other"},
		"the second ends":    {slices.Concat(plain, other[:7]), "doubt: the log does not hold EF.VD", "g21"},
		"the first is bad":   {slices.Concat(exchangesOf(t, "blocked"), other), "5 SELECT DF.HCA: deactivated", "other"},
		"wrong PIN": {
			slices.Concat(plain, exchanges("002000020826123456FFFFFFFF 63C2")), "9 VERIFY: PIN tries left: 2", "g21",
		},
		"ends within a file": {b1[:14], "sound", ""},
		"ends before a file": {b1[:13], "doubt: the log holds only a part of EF.VD", ""},
		"only a look":        {plain[:4], "doubt: the log does not hold EF.PD", ""},
		"without a SELECT":   {plain[5:], "doubt: the log does not read", ""},
		"encrypted": {
			slices.Concat(plain[:1], exchanges("0CB0810003970100 8702AABB990290009000")), "doubt: the commands are encrypted", "",
		},
		"wrong CAN": {
			slices.Concat(plain[:1], exchanges("008600000C7C0A8508010203040506070800 6300")),
			"2 GENERAL AUTHENTICATE, PACE step 4, tokens: wrong CAN", "",
		},
	} {
		log := written("pcscd", test.log)
		got := told(log)
		if !strings.HasPrefix(got, test.want) || (test.card != "" && !sameVSD(imageOf(log), testcard.Get(test.card))) {
			t.Errorf("%s: got %s, want %q, and the card %q", name, got, test.want, test.card)
		}
	}
}

func TestASkippedFileIsNamedAndNotCalledDamaged(t *testing.T) {
	plain := exchangesOf(t, "g21")
	logs := map[string][]testcard.Exchange{"EF.GVD": testcard.AnnexB1()[:14]}
	for name, at := range map[string]int{"EF.GDO": 3, "EF.StatusVD": 5, "EF.PD": 6, "EF.VD": 7} {
		logs[name] = slices.Delete(slices.Clone(plain), at, at+1)
	}
	for name, log := range logs {
		image := source.Image(imageOf(written("pairs", log)), record.Extras{}, "", source.Options{})
		reading, err := image.Read(t.Context(), source.Request{})
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		r, err := record.Decode(reading.Image, record.Options{Now: today})
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		got := lang.Join(r.Warnings.Messages(), ";").String()
		if !strings.Contains(got, name+" ") || strings.Contains(got, "damaged") || strings.Contains(got, "check digit") {
			t.Errorf("%s: got %s, want that warning, and no other", name, got)
		}
	}
	if _, err := record.Decode(imageOf(written("pairs", plain[:6])), record.Options{}); !errors.Is(err, egk.ErrSkipped) {
		t.Errorf("with neither document: %v", err)
	}
}

func TestARedactedLogGivesNoImageAndVouchesForNoData(t *testing.T) {
	log, _, _, _ := traced(t, rig.New(rig.Named("bomb")), source.Request{}, false)
	r, _ := Examine(log, today)
	if _, err := r.Image(); !errors.Is(err, ErrRedacted) || !r.Redacted {
		t.Errorf("got %+v, %v; want a redacted report, and %v", r, err, ErrRedacted)
	}
}

// Releases up to 1.4 recorded no result.
func TestAHiddenKVKIsNotCondemned(t *testing.T) {
	mobile := rig.New()
	mobile.With(func(s *rig.State) {
		s.Mobile = true
		s.Records = []*cardimage.Image{testcard.Stored(testcard.Get("kvk"), "19022026")}
	})
	for name, r := range map[string]*rig.Rig{"inserted": rig.New(rig.Named("kvk")), "stored": mobile} {
		log, _, _, _ := traced(t, r, source.Request{}, false)
		if got := told(log); got != "sound" {
			t.Errorf("%s: got %q, want sound", name, got)
		}
	}
}
