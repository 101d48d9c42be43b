package matrix

import (
	"bytes"
	"context"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"egk/internal/cli"
	"egk/internal/dev/rig"
	"egk/internal/konnektor"
)

func TestWatchingAKonnektor(t *testing.T) {
	if testing.Short() {
		t.Skip("it polls in real time")
	}
	t.Parallel()
	type step = func(*rig.KonnektorState)
	holds := func(cards ...rig.Plugged) step {
		return func(s *rig.KonnektorState) { s.Cards, s.Fault, s.Offline = cards, nil, "" }
	}
	down := func(s *rig.KonnektorState) {
		s.Fault = func(string, http.ResponseWriter) bool { panic(http.ErrAbortHandler) }
	}
	smcb := rig.Plug("smcb", "Labor")
	anew := func(card string) step { return holds(smcb, rig.Plug(card, "Empfang")) }
	tests := map[string]struct {
		flags string
		steps []step
		want  string
		reads int
	}{
		"insertions":         {"", []step{anew("g21"), anew("g21"), holds(smcb), anew("kvk")}, "Mustergültig Mustergültig Großmächtig", 2},
		"restart":            {"", []step{anew("g21"), down, holds(), anew("g21"), anew("other")}, "Mustergültig Probst", 2},
		"restart with a KVK": {"", []step{anew("kvk"), down, anew("kvk"), down, anew("g21")}, "Großmächtig Mustergültig", 1},
		"restart unseen":     {"", []step{holds(desk("g21")...), holds(desk("g21")...)}, "Mustergültig", 1},
		"terminal":           {"", []step{anew("g21"), func(s *rig.KonnektorState) { s.Offline = "Empfang" }, anew("g21"), holds(smcb), anew("g21")}, "Mustergültig Mustergültig", 2},
		"unattended":         {"--unattended", []step{down, anew("g21"), down, anew("g21"), anew("other")}, "Probst", 1},
	}
	// They run side by side, as they only wait.
	var runs sync.WaitGroup
	for name, test := range tests {
		k := startKonnektor(t, konnektor.LoginNone)
		args := append(strings.Fields("watch --field person.last_name "+test.flags), "--konnektor", settingsFile(t, k.Settings(konnektor.LoginNone)))
		ctx, interrupt := context.WithCancel(t.Context())
		k.With(test.steps[0])
		runs.Go(func() {
			defer interrupt()
			for _, step := range test.steps {
				k.With(step)
				for polls := count(k, "GetCards") + count(k, "directory"); count(k, "GetCards")+count(k, "directory") < polls+3 && ctx.Err() == nil; {
					time.Sleep(20 * time.Millisecond)
				}
			}
		})
		runs.Go(func() {
			defer interrupt()
			var stdout, stderr bytes.Buffer
			status := cli.Run(ctx, cli.System{Stdout: &stdout, Stderr: &stderr, Getenv: noVariables, Now: today}, args)
			if got := strings.Join(strings.Fields(stdout.String()), " "); got != test.want || status != 0 || count(k, "ReadVSD") != test.reads {
				t.Errorf("%s: %q, status %d, after %v\n%s", name, got, status, k.State().Calls, &stderr)
			}
		})
	}
	runs.Wait()
}
