package matrix

import (
	"bytes"
	"context"
	"net/http"
	"os"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"egk/internal/cli"
	"egk/internal/dev/rig"
	"egk/internal/konnektor"
)

// watchRun is a run of egk watch. The Konnektor takes each step in turn, and watch gets
// to look at it a few times.
type watchRun struct {
	flags string
	steps []step
	// names are those that are delivered, and reads the calls of ReadVSD.
	names         string
	reads, status int
	told          map[string]int // how often each stands on stderr
	settings      func(*konnektor.Settings)
	// edits are made to the settings file before the step with that index. One without a URL is broken.
	edits map[int]func(*konnektor.Settings)
}

type step = func(*rig.KonnektorState)

func holds(cards ...rig.Plugged) step {
	return func(s *rig.KonnektorState) { s.Cards, s.Fault, s.Offline = cards, nil, "" }
}

func down(s *rig.KonnektorState) {
	s.Fault = func(string, http.ResponseWriter) bool { panic(http.ErrAbortHandler) }
}

func failsWith(code int) step {
	return func(s *rig.KonnektorState) {
		s.Fault = during("GetCards", func(w http.ResponseWriter) { rig.SendFault(w, code) })
	}
}

func looks(k *rig.Konnektor) int { return count(k, "GetCards") + count(k, "directory") }

// awaitLooks gives up in time for a watch that has stopped looking.
func awaitLooks(ctx context.Context, k *rig.Konnektor, more int) {
	ctx, cancel := context.WithTimeout(ctx, 8*time.Second)
	defer cancel()
	for want := looks(k) + more; looks(k) < want && ctx.Err() == nil; {
		time.Sleep(20 * time.Millisecond)
	}
}

func (run watchRun) check(t *testing.T, name string) {
	k := rig.NewKonnektor()
	settings := k.Settings(konnektor.LoginPassword)
	if run.settings != nil {
		run.settings(&settings)
	}
	path := settingsFile(t, settings)
	args := append(strings.Fields("watch --field person.last_name "+run.flags), "--konnektor", path)
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	k.With(run.steps[0])
	go func() {
		defer interrupt()
		for i, step := range run.steps {
			if edit := run.edits[i]; edit != nil {
				edited := settings
				edit(&edited)
				if err := os.Rename(settingsFile(t, edited), path); err != nil {
					t.Error(err)
				}
			}
			k.With(step)
			awaitLooks(ctx, k, 4)
		}
	}()
	var stdout, stderr bytes.Buffer
	system := cli.System{Stdout: &stdout, Stderr: &stderr, Getenv: noVariables, Now: today, Devices: k.Devices()}
	status := cli.Run(ctx, system, args)
	interrupt()
	time.Sleep(time.Second) // for the steps to end
	names := strings.Join(strings.Fields(stdout.String()), " ")
	if names != run.names || status != run.status || count(k, "ReadVSD") != run.reads {
		t.Errorf("%s: %q, status %d, after %v\n%s", name, names, status, k.State().Calls, &stderr)
	}
	for text, times := range run.told {
		if strings.Count(stderr.String(), text) != times {
			t.Errorf("%s: want %q %d times in\n%s", name, text, times, &stderr)
		}
	}
}

func checkAll(t *testing.T, runs map[string]watchRun) {
	t.Parallel()
	for name, run := range runs {
		synctest.Test(t, func(t *testing.T) { run.check(t, name) })
	}
}

func TestWatchKeepsToItsTerminal(t *testing.T) {
	smcb, nextDoor := rig.Plug("smcb", "Labor"), rig.Plug("other", "Labor")
	steps := []step{holds(smcb, nextDoor), holds(smcb, nextDoor, rig.Plug("g21", "Empfang")), holds(smcb)}
	saved := func(s *konnektor.Settings) { s.Desk = konnektor.Desk{ID: "id-Empfang", Name: "Empfang"} }
	added := func(s *rig.KonnektorState) {
		s.Devices = [][3]string{{"Labor", "Labor"}, {"Empfang", "Empfang"}, {"Anmeldung", "Anmeldung"}}
	}
	swapped := func(s *rig.KonnektorState) { s.Devices = [][3]string{{"Labor", "Empfang"}, {"Empfang", "Labor"}} }
	silent := map[string]int{"warning": 0}
	checkAll(t, map[string]watchRun{
		"by flag":    {flags: "--reader Empfang", steps: steps, names: "Mustergültig", reads: 1, told: silent},
		"saved":      {settings: saved, steps: steps, names: "Mustergültig", reads: 1, told: silent},
		"overridden": {flags: "--reader Labor", settings: saved, steps: steps, names: "Probst", reads: 1, told: silent},
		"by index, with a terminal added": {
			flags: "--reader 0",
			names: "Mustergültig",
			reads: 1,
			told:  silent,
			steps: []step{
				holds(smcb),
				added,
				holds(smcb, rig.Plug("other", "Anmeldung")),
				holds(smcb, rig.Plug("g21", "Empfang")),
			},
		},
		"its ID is dealt anew": {
			flags:    "--unattended",
			settings: saved,
			told:     map[string]int{"--reader NAME": 1},
			steps: []step{
				holds(smcb),
				down,
				func(s *rig.KonnektorState) { holds(smcb)(s); swapped(s) },
				holds(smcb, rig.Plug("other", "Empfang")),
			},
		},
		"no choice": {steps: steps, names: "Probst Mustergültig", reads: 2, told: map[string]int{`"Empfang", "Labor"`: 1}},
	})
}

func TestWatchFollowsItsSettings(t *testing.T) {
	smcb, here, nextDoor := rig.Plug("smcb", "Labor"), rig.Plug("g21", "Empfang"), rig.Plug("other", "Labor")
	at := func(name string) func(*konnektor.Settings) {
		return func(s *konnektor.Settings) { s.Desk = konnektor.Desk{ID: "id-" + name, Name: name} }
	}
	type edits = map[int]func(*konnektor.Settings)
	same := func(*rig.KonnektorState) {}
	checkAll(t, map[string]watchRun{
		"a terminal is saved": {
			steps: []step{holds(smcb, here), same, holds(smcb, here, nextDoor)}, edits: edits{1: at("Empfang")},
			names: "Mustergültig", reads: 1, told: map[string]int{"have changed": 1, `only from the terminal "Empfang"`: 1},
		},
		"there and back": {
			flags: "--unattended", settings: at("Empfang"), edits: edits{2: at("Labor"), 3: at("Empfang")},
			steps: []step{holds(smcb), holds(smcb, here, nextDoor), same, same},
			names: "Mustergültig", reads: 1, told: map[string]int{"have changed": 2, "Passing over the card in Labor": 1},
		},
		"broken for a while": {
			settings: at("Empfang"), edits: edits{1: func(s *konnektor.Settings) { *s = konnektor.Settings{} }, 2: at("Empfang")},
			steps: []step{holds(smcb), holds(smcb, here, nextDoor), same},
			names: "Mustergültig", reads: 1, told: map[string]int{"keeps the settings": 1, "have changed": 0},
		},
		"whole but for a variable": {
			settings: at("Empfang"), steps: []step{holds(smcb), same, holds(smcb, here, nextDoor)},
			edits: edits{1: func(s *konnektor.Settings) { at("Labor")(s); s.Credentials.Data = "${UNSET}" }},
			names: "Mustergültig", reads: 1, told: map[string]int{"keeps the settings": 1},
		},
		"a new login ends the pause": {
			steps: []step{holds(smcb), same, holds(smcb, here)}, names: "Mustergültig", reads: 1,
			edits: edits{1: func(s *konnektor.Settings) { s.Credentials.Password = "wrong" }, 2: func(*konnektor.Settings) {}},
		},
		"while a card waits": {
			flags: "--unattended", settings: at("Labor"), edits: edits{2: at("Empfang")},
			steps: []step{holds(), holds(nextDoor), same, holds(smcb, nextDoor)},
		},
	})
}

func TestSettingsFromAPipeAreReadOnce(t *testing.T) {
	t.Parallel()
	k := startKonnektor(t, konnektor.LoginNone, rig.Plug("smcb", "Empfang"))
	settings := k.Settings(konnektor.LoginNone).Marshal()
	o := egk(t, string(settings), "watch", "--wait", "1.5", "--konnektor", "-")
	if o.status != 4 || strings.Contains(o.stderr, "settings") {
		t.Errorf("got %+v, want status 4, and no word of the settings", o)
	}
}

func TestOnlyACardThatIsDoneWithRests(t *testing.T) {
	smcb, stays := rig.Plug("smcb", "Labor"), rig.Plug("g21", "Empfang")
	failing := func(card rig.Plugged, answer func(http.ResponseWriter)) step {
		return func(s *rig.KonnektorState) {
			s.Cards = []rig.Plugged{smcb, card}
			s.Fault = during(map[string]string{"EGK": "ReadVSD", "KVK": "ReadKVK"}[card.Type], answer)
		}
	}
	fault := func(code int) func(http.ResponseWriter) {
		return func(w http.ResponseWriter) { rig.SendFault(w, code) }
	}
	anew := func(card string) step { return holds(smcb, rig.Plug(card, "Empfang")) }
	lost := konnektorFaults["hangs up"].answer
	checkAll(t, map[string]watchRun{
		"kept by an outage": {
			steps: []step{failing(stays, fault(4002)), down, anew("g21"), down, anew("g21")},
			names: "Mustergültig",
			reads: 2,
		},
		"with its handle": {steps: []step{failing(stays, lost), down, holds(smcb, stays)}, names: "Mustergültig", reads: 2},
		"without a break": {steps: []step{failing(stays, lost), holds(smcb, stays)}, reads: 1},
		"blocked":         {steps: []step{failing(stays, fault(114)), down, anew("g21")}, reads: 1},
		"a KVK, twice": {
			steps: []step{
				failing(rig.Plug("kvk", "Empfang"), fault(4002)),
				down,
				failing(rig.Plug("kvk", "Empfang"), fault(4002)),
				down,
				anew("kvk"),
			},
			names: "Großmächtig",
			told:  map[string]int{"4002": 2},
		},
	})
}

func TestAServiceWaitsForItsSMCB(t *testing.T) {
	own, other, patient := rig.Plug("smcb", "Labor"), rig.Plug("smcb", "Empfang"), rig.Plug("g21", "Empfang")
	other.ICCSN = "80276999990000000816"
	locked := func(smcb rig.Plugged) step { return func(s *rig.KonnektorState) { holds(smcb)(s); s.Locked = true } }
	insert := func(s *rig.KonnektorState) { s.Cards = append(s.Cards, patient) }
	unlock := func(s *rig.KonnektorState) { s.Locked = false }
	lockedInSecret := func(s *rig.KonnektorState) {
		var once sync.Once
		insert(s)
		s.Fault = func(operation string, w http.ResponseWriter) (refused bool) {
			if operation == "ReadVSD" {
				once.Do(func() { refused = true; rig.SendFault(w, 3041) })
			}
			return refused
		}
	}
	checkAll(t, map[string]watchRun{
		"it comes": {
			flags: "--unattended --smcb Labor", steps: []step{holds(other), holds(other, patient), holds(own, other, patient)},
			names: "Mustergültig", reads: 1, told: map[string]int{"no SMC-B matches": 1},
		},
		"the patient leaves": {
			flags: "--unattended", steps: []step{holds(), holds(patient), holds()},
			told: map[string]int{"card 1: the Konnektor sees no SMC-B": 1},
		},
		"it is locked": {
			flags: "--unattended", steps: []step{holds(own), down, locked(rig.Plug("smcb", "Labor")), insert, unlock},
			names: "Mustergültig", reads: 1, told: map[string]int{"not unlocked": 1},
		},
		"only the read shows that": {
			flags: "--unattended", steps: []step{holds(own), lockedInSecret, holds(own, patient)},
			names: "Mustergültig", reads: 2, told: map[string]int{"not unlocked": 1},
		},
		"attended": {flags: "--smcb Labor", steps: []step{holds(other)}, status: 2},
		"several":  {flags: "--unattended", steps: []step{holds(own, other)}, status: 2},
	})
}

func TestWatchingAKonnektor(t *testing.T) {
	smcb := rig.Plug("smcb", "Labor")
	anew := func(card string) step { return holds(smcb, rig.Plug(card, "Empfang")) }
	off := func(s *rig.KonnektorState) { s.Offline = "Empfang" }
	checkAll(t, map[string]watchRun{
		"insertions": {
			steps: []step{anew("g21"), anew("g21"), holds(smcb), anew("kvk")},
			names: "Mustergültig Mustergültig Großmächtig", reads: 2,
		},
		"restart": {
			steps: []step{anew("g21"), down, holds(), anew("g21"), anew("other")},
			names: "Mustergültig Probst", reads: 2,
		},
		"restart with a KVK": {
			steps: []step{anew("kvk"), down, anew("kvk"), down, anew("g21")},
			names: "Großmächtig Mustergültig", reads: 1,
		},
		"restart unseen": {steps: []step{holds(desk("g21")...), holds(desk("g21")...)}, names: "Mustergültig", reads: 1},
		"terminal": {
			steps: []step{anew("g21"), off, anew("g21"), holds(smcb), anew("g21")},
			names: "Mustergültig Mustergültig", reads: 2,
		},
		"unattended": {
			flags: "--unattended", steps: []step{down, anew("g21"), down, anew("g21"), anew("other")},
			names: "Probst", reads: 1, told: map[string]int{"Passing over": 2},
		},
		"lasting faults": {
			flags: "--unattended", steps: []step{failsWith(4002), failsWith(4001), failsWith(4999), holds(smcb), failsWith(4002)},
			told: map[string]int{"4002": 2, "4001": 1, "4999": 1},
		},
		"wrong password": {
			flags: "--unattended", steps: []step{anew("g21")}, status: 6,
			settings: func(s *konnektor.Settings) { s.Credentials.Password = "wrong" },
		},
		"wrong mandant": {
			flags: "--unattended", steps: []step{anew("g21")}, status: 2,
			settings: func(s *konnektor.Settings) { s.MandantID = "wrong" },
		},
		// The last step would be delivered by a watch that tried its login every second.
		"login refused later": {steps: []step{holds(smcb), failsWith(4204), anew("g21")}, told: map[string]int{"4204": 1}},
	})
}

func TestADeadCardIsAFailureThatUsesUpNoCount(t *testing.T) {
	smcb := rig.Plug("smcb", "Labor")
	dead := func(handle string) step {
		return holds(smcb, rig.Plugged{Type: konnektor.Unknown, Terminal: "Empfang", Handle: handle})
	}
	good := holds(smcb, rig.Plug("g21", "Empfang"))
	const failed = "card 1: the Konnektor does not recognise"
	checkAll(t, map[string]watchRun{
		"with --wait": {flags: "--wait 6", steps: []step{holds(smcb), dead("a"), holds(smcb), holds(smcb)}, status: 8},
		"with --count": {
			flags: "--count 1", steps: []step{holds(smcb), dead("a"), good},
			names: "Mustergültig", reads: 1, told: map[string]int{failed: 1},
		},
		"through a restart": {steps: []step{holds(smcb), dead("a"), down, dead("b")}, told: map[string]int{"not recognise": 1}},
		"from the start":    {steps: []step{dead("a"), down, dead("b")}, told: map[string]int{failed: 0, "not recognise": 1}},
		"and again":         {steps: []step{dead("a"), holds(smcb), dead("b")}, told: map[string]int{failed: 1}},
	})
}

func TestAPartOfANameSaysWhatItHasChosen(t *testing.T) {
	alone := func(s *rig.KonnektorState) {
		holds(rig.Plug("smcb", "Labor"))(s)
		s.Devices = [][3]string{{"Labor", "Empfang 2", "02-0A"}}
	}
	both := func(s *rig.KonnektorState) {
		s.Cards = append(s.Cards, rig.Plug("other", "Labor"), rig.Plug("g21", "Empfang"))
		s.Devices = append(s.Devices, [3]string{"Empfang", "Empfang", "02-0E"})
	}
	told := map[string]int{`takes the cards of "Empfang 2"`: 1, `"Empfang" has turned up`: 1}
	checkAll(t, map[string]watchRun{
		"as it is":        {flags: "--reader Empfang", steps: []step{alone, both}, names: "Mustergültig", reads: 1, told: told},
		"in another case": {flags: "--reader empfang", steps: []step{alone, both}, names: "Mustergültig", reads: 1, told: told},
	})
	k := startKonnektor(t, konnektor.LoginNone, desk("g21")...)
	o := egk(t, "", "read", "--reader", "Empf", "--konnektor", settingsFile(t, k.Settings(konnektor.LoginNone)))
	if want := `takes the cards of "Empfang"`; o.status != 0 || !strings.Contains(o.stderr, want) {
		t.Errorf("got %+v, want %q", o, want)
	}
}

func TestWaitEndsInTimeWhateverTheKonnektorDoes(t *testing.T) {
	t.Parallel()
	smcb := rig.Plug("smcb", "Labor")
	locked := func(s *rig.KonnektorState) {
		holds(smcb, rig.Plug("g21", "Empfang"))(s)
		s.Locked = true
	}
	hangs := func(s *rig.KonnektorState) { s.Hangs = true }
	for name, test := range map[string]struct {
		flags  string
		step   step
		status int
	}{
		"a card waits for the SMC-B": {"--unattended", locked, 6},
		"as the first of two":        {"--unattended --count 2", locked, 6},
		"it hangs":                   {"", hangs, 4},
	} {
		synctest.Test(t, func(t *testing.T) {
			k := rig.NewKonnektor(smcb)
			time.AfterFunc(4500*time.Millisecond, func() { k.With(test.step) })
			var stderr bytes.Buffer
			system := cli.System{Stderr: &stderr, Getenv: noVariables, Now: today, Devices: k.Devices()}
			path := settingsFile(t, k.Settings(konnektor.LoginPassword))
			started := time.Now()
			status := cli.Run(t.Context(), system, append(strings.Fields("watch --wait 6 "+test.flags), "--konnektor", path))
			if took := time.Since(started); status != test.status || took > 9*time.Second {
				t.Errorf("%s: status %d after %v, want %d within 9 s: %s", name, status, took, test.status, &stderr)
			}
		})
	}
}
