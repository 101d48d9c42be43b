package matrix

// A watch that runs for long: its trace stays small, and a Konnektor's rare moments cost no card.

import (
	"context"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"egk/internal/apdu"
	"egk/internal/cli"
	"egk/internal/dev/rig"
	"egk/internal/konnektor"
	"egk/internal/source"
)

// longWatch is a watch under way, in fake time.
type longWatch struct {
	stdout, stderr rig.Buffer
	interrupt      context.CancelFunc
	status         chan int
}

func startLongWatch(t *testing.T, devices source.Devices, flags string) *longWatch {
	ctx, interrupt := context.WithCancel(t.Context())
	l := &longWatch{interrupt: interrupt, status: make(chan int, 1)}
	system := cli.System{Stdout: &l.stdout, Stderr: &l.stderr, Getenv: noVariables, Now: today, Devices: devices}
	go func() { l.status <- cli.Run(ctx, system, strings.Fields("watch --field person.last_name "+flags)) }()
	return l
}

func startAtKonnektor(t *testing.T, k *rig.Konnektor, flags string) *longWatch {
	return startLongWatch(t, k.Devices(), flags+" --konnektor "+settingsFile(t, k.Settings(konnektor.LoginPassword)))
}

// wantSilence lets the watch settle, and fails if it then adds anything to its trace or its messages.
func (l *longWatch) wantSilence(t *testing.T, scene string) {
	time.Sleep(2 * time.Minute)
	before := l.stderr.String()
	time.Sleep(3 * time.Minute)
	if added := strings.TrimPrefix(l.stderr.String(), before); added != "" || len(l.status) > 0 {
		t.Errorf("%s: the watch has ended, or added %d bytes:\n%.600s", scene, len(added), added)
	}
	l.interrupt()
	<-l.status
}

func TestAnIdleWatchAddsNothingToItsTraceAtAReader(t *testing.T) {
	withCard := func(name string) func(*rig.State) { return func(s *rig.State) { s.Slots[0].Card = rig.Named(name) } }
	for scene, change := range map[string]func(*rig.State){
		"empty": func(*rig.State) {}, "resting": withCard("g21"), "blocked": withCard("blocked"), "SMC-B": withCard("smcb"),
		"upside down":    func(s *rig.State) { withCard("g21")(s); s.Slots[0].Card.Mute = true },
		"held":           func(s *rig.State) { withCard("g21")(s); s.Slots[0].BusyUntil = time.Now().Add(10 * time.Minute) },
		"unplugged":      func(s *rig.State) { s.Unplugged = true },
		"locked":         func(s *rig.State) { s.RequestAnswer = apdu.NotAllowed },
		"no GET STATUS":  func(s *rig.State) { withCard("g21")(s); s.NoGetStatus = true },
		"a broken cable": func(s *rig.State) { withCard("g21")(s); s.Fault = rig.Faults()["broken"] },
	} {
		for _, flags := range []string{"-v", "-v --ctapi rig", "-v --unattended", "-v --unattended --ctapi rig"} {
			synctest.Test(t, func(t *testing.T) {
				r := rig.New()
				l := startLongWatch(t, r.Devices(), flags)
				time.Sleep(5 * time.Second)
				r.With(change)
				l.wantSilence(t, scene+" "+flags)
				time.Sleep(10 * time.Minute) // for a call that egk has left behind
			})
		}
	}
}

func faultDuring(operation string, code int) step {
	return func(s *rig.KonnektorState) {
		s.Fault = during(operation, func(w http.ResponseWriter) { rig.SendFault(w, code) })
	}
}

func TestAnIdleWatchAddsNothingToItsTraceAtAKonnektor(t *testing.T) {
	for scene, change := range map[string]step{
		"quiet": func(*rig.KonnektorState) {}, "down": down, "failing": failsWith(4001), "resting": holds(desk("g21")...),
		"hanging":  func(s *rig.KonnektorState) { s.Hangs = true },
		"offline":  func(s *rig.KonnektorState) { s.Offline = "Empfang" },
		"locked":   func(s *rig.KonnektorState) { s.Locked, s.Cards = true, desk("g21") },
		"reserved": func(s *rig.KonnektorState) { s.Cards = desk("g21"); faultDuring("ReadVSD", 4093)(s) },
	} {
		for _, flags := range []string{"-v --reader Empfang", "-v --unattended --reader Emp"} {
			synctest.Test(t, func(t *testing.T) {
				k := rig.NewKonnektor()
				k.With(holds(rig.Plug("smcb", "Labor")))
				l := startAtKonnektor(t, k, flags)
				time.Sleep(5 * time.Second)
				k.With(change)
				l.wantSilence(t, scene+" "+flags)
				rig.WantTold(t, l.stderr.String(), "* left out: polls with the same answer as before: ")
			})
		}
	}
}

func TestNoCommandToACardIsLeftOutOfTheTrace(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := rig.New()
		l := startLongWatch(t, r.Devices(), "-v --ctapi rig --count 3")
		for range 3 {
			time.Sleep(time.Minute)
			r.Insert(0, rig.Named("g21"))
			time.Sleep(time.Minute)
			r.Insert(0, nil)
		}
		<-l.status
		trace := l.stderr.String()
		if got := strings.Count(trace, "\n> 00 "); got != len(r.State().Log) || strings.Count(trace, "EJECT ICC") != 3 {
			t.Errorf("the trace has %d of %d commands, or lacks an EJECT ICC:\n%s", got, len(r.State().Log), trace)
		}
		rig.WantTold(t, verdictOn(t.Context(), trace), "Cards: 3.", "Nothing went wrong")
	})
}

func TestOneFailedPollEndsNoWaitForACardThatIsReadOrReserved(t *testing.T) {
	for _, isReserved := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			started := time.Now()
			smcb := rig.Plug("smcb", "Labor")
			k := rig.NewKonnektor()
			k.With(holds(smcb))
			l := startAtKonnektor(t, k, "--wait 8 --count 2 --reader Empfang")
			time.Sleep(4500 * time.Millisecond)
			k.With(func(s *rig.KonnektorState) {
				s.Cards = append(s.Cards, rig.Plug("g21", "Empfang"))
				s.Fault = func(operation string, w http.ResponseWriter) bool {
					second := time.Since(started) / time.Second
					switch {
					case operation == "GetCards" && second == 9:
						rig.SendFault(w, 4001)
					case operation == "ReadVSD" && isReserved && second < 12:
						rig.SendFault(w, 4093)
					case operation == "ReadVSD" && !isReserved:
						time.Sleep(7 * time.Second)
						return false
					default:
						return false
					}
					return true
				}
			})
			time.Sleep(12 * time.Second)
			k.With(holds(smcb, rig.Plug("other", "Empfang")))
			if status := <-l.status; status != 0 || l.stdout.String() != "Mustergültig\nProbst\n" {
				t.Errorf("reserved %v: status %d with %q, want both cards: %s", isReserved, status, &l.stdout, &l.stderr)
			}
		})
	}
}

func TestAWaitForACardEndsWhileATroubleLasts(t *testing.T) {
	for scene, trouble := range map[string]step{
		"locked": func(s *rig.KonnektorState) { s.Locked, s.Cards = true, desk("g21") }, "down": down,
		"hanging": func(s *rig.KonnektorState) { s.Hangs = true },
	} {
		synctest.Test(t, func(t *testing.T) {
			k := rig.NewKonnektor()
			k.With(holds(rig.Plug("smcb", "Labor")))
			l := startAtKonnektor(t, k, "--wait 8 --unattended --reader Empfang")
			time.Sleep(4500 * time.Millisecond)
			k.With(func(s *rig.KonnektorState) {
				s.Locked, s.Cards = scene == "locked", desk("g21")
				faultDuring("ReadVSD", 4093)(s)
			})
			time.Sleep(time.Second)
			k.With(trouble)
			started := time.Now()
			if status := <-l.status; status == 0 || time.Since(started) > 20*time.Second {
				t.Errorf("%s: status %d after %v, want a failure soon: %s", scene, status, time.Since(started), &l.stderr)
			}
		})
	}
}

func TestALockedSMCBAfterARestartIsNoAllClear(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		k := rig.NewKonnektor()
		k.With(holds(rig.Plug("smcb", "Empfang")))
		l := startAtKonnektor(t, k, "--reader Empfang")
		for _, change := range []step{
			func(s *rig.KonnektorState) { s.Cards, s.Offline, s.Locked = nil, "Empfang", true },
			holds(), holds(rig.Plug("smcb", "Empfang")), func(s *rig.KonnektorState) { s.Cards = append(s.Cards, rig.Plug("g21", "Empfang")) },
		} {
			time.Sleep(5500 * time.Millisecond)
			k.With(change)
		}
		time.Sleep(5 * time.Second)
		rig.WantTold(t, l.stderr.String(), "warning: the SMC-B is not unlocked", "; then insert the card again\n", "not: can read")
		k.With(func(s *rig.KonnektorState) { s.Locked = false })
		time.Sleep(5 * time.Second)
		rig.WantTold(t, l.stderr.String(), "can read cards again")
		l.interrupt()
		<-l.status
	})
}

func TestADeadCardFromBeforeTheStartFailsWhenItIsTakenOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		smcb, dead := rig.Plug("smcb", "Empfang"), rig.Plugged{Type: konnektor.Unknown, Terminal: "Empfang", Handle: "dead"}
		k := rig.NewKonnektor()
		k.With(holds(smcb, dead))
		time.AfterFunc(20*time.Second, func() { k.With(holds(smcb)) })
		var screen rig.Buffer
		system := cli.System{Stderr: &screen, AtTerminal: true, Getenv: noVariables, Now: today, Devices: k.Devices()}
		args := []string{"watch", "--wait", "60", "--reader", "Empfang", "--konnektor", settingsFile(t, k.Settings(konnektor.LoginPassword))}
		if status := cli.Run(t.Context(), system, args); status != 8 {
			t.Errorf("status %d, want 8", status)
		}
		rig.WantTold(t, screen.String(), "Card 1 FAILED.\nInsert the next card.", "1 failed")
	})
}

func TestAQuietDeskCostsOneRequestASecond(t *testing.T) {
	for flags, want := range map[string]int{"--reader Empfang": 60, "--unattended": 60, "--unattended --reader Emp": 80} {
		synctest.Test(t, func(t *testing.T) {
			k := rig.NewKonnektor()
			k.With(holds(desk("g21")...))
			l := startAtKonnektor(t, k, flags)
			time.Sleep(10500 * time.Millisecond)
			before := len(k.State().Calls)
			time.Sleep(time.Minute)
			if got := len(k.State().Calls) - before; got != want {
				t.Errorf("%s: %d requests in a minute, want %d", flags, got, want)
			}
			l.interrupt()
			<-l.status
		})
	}
}
