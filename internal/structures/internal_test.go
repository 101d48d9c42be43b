package structures

import (
	"testing"
	"time"
)

func TestDates(t *testing.T) {
	for card, want := range map[string]Date{
		"19880430": "1988-04-30", "19880400": "1988-04", "19880000": "1988", "19880015": "1988",
		"20000229": "2000-02-29", "00000000": "", "": "",
	} {
		if got, ok := parseDate(card); got != want || !ok {
			t.Errorf("parseDate(%q) = %q, %v", card, got, ok)
		}
	}
	for _, card := range []string{"19000229", "19881301", "1988043", "1988-4-3", "00000101", "+9880430"} {
		if got, ok := parseDate(card); ok {
			t.Errorf("parseDate(%q) = %q", card, got)
		}
	}
	today := DateOf(time.Date(2026, 6, 15, 23, 0, 0, 0, time.UTC))
	for date, want := range map[Date]bool{
		"2026-06-14": true, "2026-06-15": false, "2026-05": true, "2026-06": false, "2025": true, "2026": false, "": false,
	} {
		if date.Before(today) != want {
			t.Errorf("%q.Before = %v", date, !want)
		}
	}
	for mmyy, want := range map[string]Date{"1299": "2099-12-31", "0200": "2000-02-29", "1170": "2070-11-30", "0000": ""} {
		if got, ok := endOfMonth(mmyy); got != want || !ok {
			t.Errorf("endOfMonth(%q) = %q, %v", mmyy, got, ok)
		}
	}
}

func TestTLVTakesWhatDERForbids(t *testing.T) {
	c := cursor{rest: []byte{0x00, 0x5F, 0x52, 0x82, 0x00, 0x01, 0xAA, 0xFF, 0x80, 0x81, 0x00}}
	list := c.objects()
	if c.err != nil || len(list) != 2 || string(find(list, 0x5F52)) != "\xAA" || list[1].tag != 0x80 {
		t.Errorf("got %v, %v; want the tags 5F52 and 80", list, c.err)
	}
}

func FuzzTLV(f *testing.F) {
	f.Add([]byte{0x5F, 0x52, 0x82, 0x00, 0x01, 0xAA, 0x80, 0x81, 0x00})
	f.Fuzz(func(t *testing.T, data []byte) {
		c := cursor{rest: data}
		c.object()
		if c.err == nil && ObjectExtent(data) != len(data)-len(c.rest) {
			t.Errorf("the extent is %d, but the object took %d", ObjectExtent(data), len(data)-len(c.rest))
		}
		size := 0
		for _, o := range (&cursor{rest: data}).objects() {
			size += 2 + len(o.value)
		}
		if size > len(data) {
			t.Errorf("%d bytes of objects in %d", size, len(data))
		}
	})
}
