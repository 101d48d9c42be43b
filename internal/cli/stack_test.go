package cli

// A stack of cards, from the first to the list of those to look at again.

import (
	"context"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"egk/internal/ctapi"
	"egk/internal/dev/rig"
	"egk/internal/dev/testcard"
	"egk/internal/source"
	"egk/internal/sys/mounts"
)

// sitting is a run of egk at a reader, with a keyboard.
type sitting struct {
	*rig.Rig
	keyboard       *io.PipeWriter
	stdout, stderr rig.Buffer
	status         chan int
}

// atEachReader runs a test over PC/SC and over CT-API, in fake time.
func atEachReader(t *testing.T, test func(t *testing.T, start func(r *rig.Rig, args ...string) *sitting)) {
	for name, flags := range map[string][]string{"pcsc": nil, "ctapi": {"--ctapi", "rig"}} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				test(t, func(r *rig.Rig, args ...string) *sitting { return sitAt(t, r, append(args, flags...)) })
			})
		})
	}
}

func sitAt(t *testing.T, r *rig.Rig, args []string) *sitting {
	return sitWith(t, r, args, func(*System) {})
}

func sitWith(t *testing.T, r *rig.Rig, args []string, adjust func(*System)) *sitting {
	stdin, keyboard := io.Pipe()
	s := &sitting{Rig: r, keyboard: keyboard, status: make(chan int, 1)}
	r.With(func(s *rig.State) { s.Paced = true })
	system := System{
		Stdin: stdin, Stdout: &s.stdout, Stderr: &s.stderr,
		Getenv: noVariables, Now: func() time.Time { return today }, Devices: r.Devices(),
	}
	adjust(&system)
	go func() { s.status <- Run(t.Context(), system, args) }()
	t.Cleanup(func() { _ = keyboard.Close() })
	return s
}

func (s *sitting) feed(cards ...*rig.Card) {
	for _, card := range cards {
		s.Insert(0, card)
		time.Sleep(4 * time.Second)
		s.Insert(0, nil)
		time.Sleep(3 * time.Second)
	}
}

func (s *sitting) wantStatus(t *testing.T, want int) {
	t.Helper()
	if got := <-s.status; got != want {
		t.Errorf("status %d, want %d: %s", got, want, &s.stderr)
	}
}

func upsideDown() *rig.Card {
	card := rig.Named("g21")
	card.Mute = true
	card.Image.ATR = nil
	return card
}

func foreign() *rig.Card { return rig.Named("foreign") }

func TestEnterEndsTheRunOnceItsCardIsDelivered(t *testing.T) {
	atEachReader(t, func(t *testing.T, start func(*rig.Rig, ...string) *sitting) {
		s := start(rig.New(), "watch", "--until-enter", "--field", "person.last_name")
		s.feed(patient(1))
		s.Insert(0, patient(2))
		s.Await(time.Minute, func(s *rig.State) bool { return len(s.Log) > 8 })
		_, _ = io.WriteString(s.keyboard, "\n")
		s.wantStatus(t, 0)
		if got := cardsIn(s.stdout.String()); got != "12" {
			t.Errorf("got cards %q, want 12", got)
		}
	})
}

func TestAStdinThatIsClosedAlreadyStillGetsTheCardThatIsThere(t *testing.T) {
	atEachReader(t, func(t *testing.T, start func(*rig.Rig, ...string) *sitting) {
		s := start(rig.New(rig.Named("blocked")), "watch", "--until-enter")
		must(t, s.keyboard.Close())
		s.wantStatus(t, 6)
		start(rig.New(), "watch", "--until-enter", "--can", "-").wantStatus(t, 2)
	})
}

func TestWithoutTheFlagStdinStaysWithTheScript(t *testing.T) {
	stdin := strings.NewReader("room 4\n")
	system := System{Stdin: stdin, Stdout: io.Discard, Stderr: io.Discard, Getenv: noVariables, Now: time.Now}
	if status := Run(t.Context(), system, []string{"watch", "--demo"}); status != 0 || stdin.Len() != len("room 4\n") {
		t.Errorf("status %d, %d bytes left; want 0, and all", status, stdin.Len())
	}
}

// logLine has the keys that the manual gives.
type logLine struct {
	Number, Status           int
	At, Reader, Error, ICCSN string
	Warnings                 []string
	SameAs                   int `json:"same_as"`
}

func linesOf(t *testing.T, log string) (lines []logLine) {
	for text := range strings.Lines(contentOf(log)) {
		var line logLine
		must(t, json.Unmarshal([]byte(text), &line))
		lines = append(lines, line)
	}
	return lines
}

func TestTheLogAccountsForEveryCard(t *testing.T) {
	atEachReader(t, func(t *testing.T, start func(*rig.Rig, ...string) *sitting) {
		log := filepath.Join(t.TempDir(), "day.jsonl")
		s := start(rig.New(), "watch", "-f", "json", "--count", "5", "--log", log)
		odd := rig.NewCard(testcard.Edited("M000047119", "M000047110"))
		s.feed(patient(1), odd, rig.Named("open"), upsideDown(), rig.Named("blocked"))
		s.wantStatus(t, 6)

		const iccsn = "80276999990000004711"
		want := []logLine{
			{Number: 1, Status: 0, ICCSN: iccsn},
			{Number: 2, Status: 0, ICCSN: iccsn, Warnings: []string{"kvnr_check_digit"}},
			{Number: 3, Status: 7, ICCSN: iccsn},
			{Number: 4, Status: 8},
			{Number: 5, Status: 6, ICCSN: iccsn},
		}
		fits := func(got, want logLine) bool {
			return got.Number == want.Number && got.Status == want.Status && got.ICCSN == want.ICCSN &&
				slices.Equal(got.Warnings, want.Warnings) && (got.Error == "") == (want.Status == 0) &&
				got.At == "2026-03-01T12:00:00Z" && got.Reader != ""
		}
		if got := linesOf(t, log); !slices.EqualFunc(got, want, fits) {
			t.Errorf("got %+v\nwant %+v", got, want)
		}
		rig.WantTold(t, s.stdout.String(), `"read_at":"2026-03-01T12:00:00Z"`) // that joins a record to its line
		rig.WantTold(t, contentOf(log), "not: Käthe", "not: M0000")
		rig.WantTold(t, s.stderr.String(), "warning: card 2: ")
	})
}

func TestTheLogGoesOnInANewLineAfterAnEditor(t *testing.T) {
	log := filepath.Join(t.TempDir(), "day.jsonl")
	must(t, os.WriteFile(log, []byte(`{"number":7}`), 0o600))
	run(t, "", "watch", "--demo", "--log", log)
	if got := linesOf(t, log); len(got) != 2 {
		t.Errorf("got %+v, want the old line and the new", got)
	}
}

func TestOnlyALogThatCannotBeOpenedStopsTheRun(t *testing.T) {
	atEachReader(t, func(t *testing.T, start func(*rig.Rig, ...string) *sitting) {
		dir := filepath.Join(t.TempDir(), "logs")
		log := filepath.Join(dir, "day.jsonl")
		s := start(rig.New(patient(1)), "watch", "--log", log)
		s.wantStatus(t, 1)
		if sent := len(s.State().Log); sent > 0 {
			t.Errorf("%d commands were sent, want none", sent)
		}

		must(t, os.Mkdir(dir, 0o700))
		start(rig.New(), "watch", "--log", log, "-f", "json", "-o", log).wantStatus(t, 2)
		s = start(rig.New(), "watch", "--count", "1", "--log", log)
		time.Sleep(time.Second)
		must(t, os.RemoveAll(dir))
		s.feed(patient(1))
		s.wantStatus(t, 0)
		rig.WantTold(t, s.stderr.String(), "warning: card 1 is not in the log")
	})
}

func TestAWaitTellsAtOnceOfACardThatItPassesOver(t *testing.T) {
	for _, command := range []string{"read", "info", "dump", "doctor", "show pd"} {
		for want, card := range map[string]func() *rig.Card{"upside down": upsideDown, "insert the patient's eGK": foreign} {
			atEachReader(t, func(t *testing.T, start func(*rig.Rig, ...string) *sitting) {
				s := start(rig.New(card()), strings.Fields(command+" --wait 60")...)
				time.Sleep(20 * time.Second)
				if got := strings.Count(s.stderr.String(), want); got != 1 {
					t.Errorf("%s: %q is told %d times, want once: %s", command, want, got, &s.stderr)
				}
				s.Insert(0, nil)
				time.Sleep(3 * time.Second)
				s.Insert(0, patient(1))
				s.wantStatus(t, 0)
			})
		}
	}
}

func TestAHeldCardIsNotNoCard(t *testing.T) {
	for _, exclusive := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			r := rig.New(patient(1))
			r.With(func(s *rig.State) {
				s.Slots[0].BusyUntil = time.Now().Add(time.Hour)
				s.Slots[0].Exclusive = exclusive
			})
			for _, more := range [][]string{nil, {"--count", "2"}} {
				s := sitAt(t, r, append([]string{"watch", "--wait", "3", "--timeout", "1"}, more...))
				s.wantStatus(t, 8)
				rig.WantTold(t, s.stderr.String(), "card 1: the ", "in use by another program",
					"not: no card was inserted", "not: interrupted")
			}
		})
	}
}

func TestAHeldTerminalIsNotNoCard(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var told rig.Buffer
		system := System{Stderr: &told, Getenv: noVariables, Now: time.Now, Devices: rig.New().Devices()}
		system.Devices.OpenDriver = func(context.Context, ctapi.Config) (source.Driver, error) {
			return nil, ctapi.ErrCannotOpen
		}
		if status := Run(t.Context(), system, []string{"watch", "--ctapi", "rig", "--unattended", "--wait", "3"}); status != 8 {
			t.Errorf("status %d, want 8", status)
		}
		rig.WantTold(t, told.String(), "egk: the card is in use", "not: no card was inserted")
	})
}

func TestALogThatStallsIsToldAndHoldsUpNoCard(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var stalls atomic.Bool
		table := func() mounts.Table {
			if stalls.Load() {
				time.Sleep(time.Hour)
			}
			return mounts.Table{}
		}
		d := startWatchWith(t.Context(), table, "--count", "2", "--log", filepath.Join(t.TempDir(), "day.jsonl"))
		stalls.Store(true)
		for number := range 2 {
			d.Insert(0, patient(number+1))
			time.Sleep(10 * time.Second)
		}
		var got string
		d.with(func() { got = cardsIn(d.received) })
		if ended := len(d.status) == 1; !ended || got != "12" {
			t.Errorf("ended: %v, with the cards %q; want an end, and 12", ended, got)
		}
		rig.WantTold(t, d.told(), "does not answer; egk keeps waiting", "card 1 is not in the log", "card 2 is not in the log")
		stalls.Store(false)
		time.Sleep(time.Hour)
	})
}

func TestAServiceThatIsStoppedLogsEveryCardOnASlowDisk(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const cards = 60
		dir := t.TempDir()
		log, gdt := filepath.Join(dir, "day.jsonl"), filepath.Join(dir, "P.GDT")
		must(t, os.WriteFile(gdt, []byte("unread"), 0o600))
		var slow atomic.Bool
		table := func() mounts.Table {
			if slow.Load() {
				time.Sleep(80 * time.Millisecond)
			}
			return mounts.Table{}
		}
		d := startWatchWith(t.Context(), table, "--unattended", "--timeout", "2", "--gdt-file", gdt, "--log", log)
		for number := range cards {
			d.Insert(0, patient(number+1))
			time.Sleep(2 * time.Second)
		}
		slow.Store(true)
		d.interrupt()
		if status, logged := <-d.status, len(linesOf(t, log)); status != 1 || logged != cards {
			t.Errorf("status %d with %d lines, want 1 with %d", status, logged, cards)
		}
		time.Sleep(time.Minute)
	})
}

var sideFlags = []string{"--log", "--list", "--trace-file"}

func TestASideFileTakesOnlyItsOwnKindOfAnEarlierRun(t *testing.T) {
	for _, first := range sideFlags {
		for _, second := range sideFlags {
			for _, language := range []string{"en", "de"} {
				path := filepath.Join(t.TempDir(), "day.txt")
				run(t, "", "watch", "--demo", "--lang", language, first, path)
				before := contentOf(path)
				r := run(t, "", "watch", "--demo", second, path)
				hasGrown := contentOf(path) != before
				if isOwn := first == second; hasGrown != isOwn || (r.status == 2) == isOwn {
					t.Errorf("%s onto the file of %s: status %d, and it has grown: %v", second, first, r.status, hasGrown)
				}
			}
		}
	}
}

func TestASideFileSpoilsNoOther(t *testing.T) {
	sheet := run(t, "", "read", "--demo", "--excel").stdout
	for name, content := range map[string]string{
		"an image":       run(t, "", "dump", "--demo").stdout,
		"a sheet":        sheet,
		"a titled sheet": "Heim\r\n" + strings.TrimPrefix(sheet, "\uFEFF"),
		"own.csv":        "Name;Zimmer\r\n",
		"a workbook":     "PK\x03\x04",
		"records":        run(t, "", "read", "--demo", "-f", "json").stdout,
		"text records":   run(t, "", "read", "--demo").stdout,
		"German ones":    "Heim\r\n" + strings.ReplaceAll(run(t, "", "read", "--demo", "--lang", "de").stdout, "\n", "\r\n"),
		"a document":     run(t, "", "read", "--demo", "-f", "xml").stdout,
		"variables":      run(t, "", "read", "--demo", "-f", "env").stdout,
		"a German sheet": run(t, "", "read", "--demo", "--excel", "--field", "Nachname,PLZ").stdout,
		"settings":       string(rig.NewKonnektor().Settings("basic").Marshal()),
		"typed settings": `{"URL": "https://konnektor", "MandantID": "M1"}`,
	} {
		for _, flag := range sideFlags {
			path := filepath.Join(t.TempDir(), name)
			must(t, os.WriteFile(path, []byte(content), 0o600))
			r := run(t, "", "watch", "--demo", flag, path)
			if r.status != 2 || r.stdout != "" || contentOf(path) != content {
				t.Errorf("%s onto %s: got %+v, want status 2 and the file as it was", flag, name, r)
			}
			rig.WantTold(t, r.stderr, flag)
		}
	}
}

// The source's own file may be in a form that no look at its content would know.
func TestASideFileIsNotTheSourcesOwn(t *testing.T) {
	settings := strings.Replace(string(rig.NewKonnektor().Settings("basic").Marshal()), "mandantId", "MandantID", 1)
	for source, content := range map[string]string{"--konnektor": settings, "--image": "12:00 DEBUG " + response} {
		for _, flag := range sideFlags {
			path := filepath.Join(t.TempDir(), "own")
			must(t, os.WriteFile(path, []byte(content), 0o600))
			synctest.Test(t, func(t *testing.T) {
				args := []string{"watch", "--wait", "1", source, path, flag, path}
				s := sitWith(t, rig.New(), args, func(system *System) { system.Devices = rig.NewKonnektor().Devices() })
				s.wantStatus(t, 2)
				rig.WantTold(t, s.stderr.String(), flag)
			})
			if got := contentOf(path); got != content {
				t.Errorf("%s onto the file of %s: got %q, want it as it was", flag, source, got)
			}
		}
	}
}
