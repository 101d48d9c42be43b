package pcsc

import "testing"

func TestStillHolds(t *testing.T) {
	empty := func(events dword) Reader { return newReader("", nil, events<<16) }
	card := func(events dword) Reader { return newReader("", nil, events<<16|statePresent) }
	for name, test := range map[string]struct {
		earlier, now Reader
		want         bool
	}{
		"left in":                    {card(5), card(5), true},
		"insertion counted late":     {card(4), card(5), countsLate},
		"counted late, wrapping":     {card(0xFFFF), card(0), countsLate},
		"swapped":                    {card(5), card(7), false},
		"swapped, wrapping":          {card(0xFFFF), card(1), false},
		"removed":                    {card(5), empty(6), false},
		"removal not counted yet":    {card(5), empty(5), false},
		"inserted":                   {empty(4), card(5), false},
		"the count has started over": {card(5), card(0), false},
	} {
		if got := test.now.StillHolds(test.earlier); got != test.want {
			t.Errorf("%s: got %t, want %t", name, got, test.want)
		}
	}
}

func TestSwapIsNoticedWithoutACounter(t *testing.T) {
	card := func(atr byte) []Reader { return []Reader{newReader("", []byte{0x3B, atr}, statePresent)} }
	var s Service
	first, same, other, second := card(1), card(1), card(2), card(1)
	s.countRemovals(first, []Reader{{}})
	s.addRemovals(second)
	if !same[0].StillHolds(first[0]) || other[0].StillHolds(first[0]) || second[0].StillHolds(first[0]) {
		t.Error("a swap went unnoticed, or one was made up")
	}
}
