package remote

import (
	"testing"

	"egk/internal/konnektor"
)

// The model of a practice never gives a terminal a stranger's ID, name or address.
func TestWhichTerminalIsStillThisDesks(t *testing.T) {
	type terminals = []konnektor.Terminal
	terminal := func(id, name, mac string) konnektor.Terminal {
		return konnektor.Terminal{ID: id, Name: name, MAC: mac, Connected: true}
	}
	ours := terminal("1", "Empfang", "02-0A")
	for name, test := range map[string]struct {
		looks  []terminals
		wantID string // at the last look; "" if it is gone
	}{
		"all report one address": {[]terminals{{terminal("2", "Labor", "02-0A"), ours}}, "1"},
		"the next desk's gets our ID and name": {[]terminals{
			{ours, terminal("2", "Empfang", "02-0B")},
			{terminal("1", "Empfang", "02-0B")},
		}, ""},
		"the next desk's has shared our address, and stays alone": {[]terminals{
			{ours, terminal("2", "Labor", "02-0A")},
			{terminal("1", "Labor", "02-0A")},
		}, ""},
		"the next desk's takes on our address": {[]terminals{
			{ours, terminal("2", "Labor", "02-0B")},
			{terminal("2", "Labor", "02-0A")},
		}, ""},
		"all report one address, and ours is renamed": {[]terminals{
			{ours, terminal("2", "Labor", "02-0A")},
			{terminal("1", "Anmeldung", "02-0A"), terminal("2", "Labor", "02-0A")},
		}, "1"},
		"all report one address, and a stranger has our ID": {[]terminals{
			{terminal("1", "Labor", "02-0A"), terminal("2", "Keller", "02-0A")},
		}, ""},
		"a stranger gets only our ID": {[]terminals{{ours}, {terminal("1", "Labor", "02-0C")}}, ""},
		"a replacement gets a new ID": {[]terminals{
			{terminal("1", "Empfang", "02-0C")},
			{terminal("7", "Empfang", "02-0C")},
		}, "7"},
		"it is back beside its replacement": {[]terminals{
			{terminal("1", "Empfang", "02-0C")},
			{terminal("1", "Empfang", "02-0C"), terminal("2", "Empfang", "02-0A")},
		}, "2"},
	} {
		var c choice
		c.save(ours.Desk())
		gotID := ""
		for _, all := range test.looks {
			gotID = ""
			if chosen, err := c.among(all); err == nil {
				gotID = chosen[0].ID
			}
		}
		if gotID != test.wantID {
			t.Errorf("%s: took the terminal %q, want %q", name, gotID, test.wantID)
		}
	}
}
