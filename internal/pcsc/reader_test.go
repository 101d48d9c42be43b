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
			t.Errorf("%s: %t", name, got)
		}
	}
}
