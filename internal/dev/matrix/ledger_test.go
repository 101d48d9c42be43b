//go:build unix

package matrix

// Whatever the source, the cards and the way that a watch ends, six things agree on each card's outcome: the
// screen, the sound, the log, the trace, the summary and the exit status. The verdict has each cause and remedy.

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"egk/internal/cli"
	"egk/internal/dev/rig"
	"egk/internal/konnektor"
	"egk/internal/source"

	"pgregory.net/rapid"
)

// sharedScreen is stderr, which egk writes while the test reads it.
type sharedScreen struct {
	mu   sync.Mutex
	text strings.Builder
	// sounds has the number of bells in each sound.
	sounds   []int
	lastBell time.Time
}

func (s *sharedScreen) Write(text []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if string(text) != "\a" {
		return s.text.Write(text)
	}
	if time.Since(s.lastBell) > 400*time.Millisecond {
		s.sounds = append(s.sounds, 0)
	}
	s.sounds[len(s.sounds)-1]++
	s.lastBell = time.Now()
	return 1, nil
}

func (s *sharedScreen) String() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.String()
}

// stackDesk is a source into which cards are put one at a time.
type stackDesk struct {
	flags   []string
	devices source.Devices
	// insert takes the name of a test card, or "dead". With a fault, the read is disturbed. "" empties the slot.
	insert func(card string, fault *rapid.T)
}

func readerDesk(flags ...string) stackDesk {
	r := rig.New()
	r.With(func(s *rig.State) { s.Paced = true })
	insert := func(name string, t *rapid.T) {
		var fault rig.Fault
		if t != nil {
			kind := rapid.SampledFrom([]string{"broken", "reset", "answer-lost", "6F00", "corrupt", "pulled"}).Draw(t, "fault")
			fault = rig.Faults()[kind].At(rapid.IntRange(0, 7).Draw(t, "at"), rapid.SampledFrom([]int{1, lasting}).Draw(t, "count"))
		}
		r.With(func(s *rig.State) {
			s.Fault = fault
			s.Log = nil
		})
		switch name {
		case "":
			r.Insert(0, nil)
		case "dead":
			card := rig.Named("g21")
			card.Mute = true
			card.Image.ATR = nil
			r.Insert(0, card)
		default:
			r.Insert(0, rig.Named(name))
		}
	}
	return stackDesk{flags, r.Devices(), insert}
}

func konnektorDesk(t *testing.T) stackDesk {
	smcb := rig.Plug("smcb", "Labor")
	k := rig.NewKonnektor(smcb)
	insert := func(name string, t *rapid.T) {
		cards := []rig.Plugged{smcb}
		code := map[string]int{"blocked": 114, "open": 3001}[name]
		switch name {
		case "":
		case "dead":
			cards = append(cards, rig.Plugged{Type: konnektor.Unknown, Terminal: "Empfang", Handle: rand.Text()})
		default:
			cards = append(cards, rig.Plug(name, "Empfang"))
		}
		if t != nil {
			code = rapid.SampledFrom([]int{105, 4001, 4093, 4999}).Draw(t, "fault")
		}
		k.With(func(s *rig.KonnektorState) {
			holds(cards...)(s)
			if code != 0 {
				s.Fault = during("ReadVSD", func(w http.ResponseWriter) { rig.SendFault(w, code) })
			}
		})
	}
	flags := []string{"--konnektor", settingsFile(t, k.Settings(konnektor.LoginPassword)), "--reader", "Empfang"}
	return stackDesk{flags, k.Devices(), insert}
}

// loggedCard has the log's keys, as the manual gives them.
type loggedCard struct {
	Number, Status int
	Error          string
	Warnings       []string
	SameAs         int `json:"same_as"`
}

// grade is 1 for a good card, 2 for one with a warning and 3 for a failure, like the beeps.
func (c loggedCard) grade() int {
	switch {
	case c.Status != 0:
		return 3
	case c.Warnings != nil, c.SameAs != 0:
		return 2
	default:
		return 1
	}
}

func (c loggedCard) isUndelivered() bool { return strings.Contains(c.Error, "not delivered to") }

// account is all that one run has said.
type account struct {
	ending          string
	inserted        int
	status          int
	screen, verdict string
	sounds          []int
	log             []loggedCard
}

func TestTheSixAgreeOnEachCard(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		dir := t.TempDir()
		rapid.SyncTest(rt, func(rt *rapid.T) {
			desks := map[string]stackDesk{"PC/SC": readerDesk(), "CT-API": readerDesk("--ctapi", "rig"), "Konnektor": konnektorDesk(t)}
			a := runStack(rt, desks[rapid.SampledFrom(slices.Sorted(maps.Keys(desks))).Draw(rt, "source")], dir)
			if complaint := cmp.Or(a.checkCards(), a.checkSummary(), a.checkStatus(), a.checkVerdict()); complaint != "" {
				rt.Fatalf("%s\n%s\nlog: %+v\nsounds: %v\n%s", complaint, a.screen, a.log, a.sounds, a.verdict)
			}
		})
	})
}

func runStack(t *rapid.T, d stackDesk, dir string) account {
	log, trace, gdt := filepath.Join(dir, "log"), filepath.Join(dir, "trace"), filepath.Join(dir, "P.GDT")
	names := []string{"g21", "other", "kvk-private", "ended", "blocked", "open", "dead"}
	cards := rapid.SliceOfN(rapid.SampledFrom(names), 1, 5).Draw(t, "cards")
	a := account{ending: rapid.SampledFrom([]string{"--until-enter", "--count", "--wait", "Ctrl-C"}).Draw(t, "ending")}
	args := append([]string{"watch", "--beep", "--log", log, "--trace-file", trace, "--gdt-file", gdt}, d.flags...)
	args = append(args, map[string][]string{
		"--until-enter": {"--until-enter"}, "--count": {"--count", strconv.Itoa(len(cards))}, "--wait": {"--wait", "60"},
	}[a.ending]...)
	var screen sharedScreen
	stdin, keyboard := io.Pipe()
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	system := cli.System{Stdin: stdin, Stderr: &screen, Getenv: noVariables, Now: today, Devices: d.devices, AtTerminal: true}
	status := make(chan int, 1)
	go func() { status <- cli.Run(ctx, system, args) }()
	time.Sleep(3 * time.Second)

	for i, card := range cards {
		if len(status) > 0 || strings.Contains(screen.String(), "reads no further card") {
			break
		}
		if rapid.IntRange(0, 3).Draw(t, "the receiver lags") < 3 {
			_ = os.Remove(gdt) // there may be none
		}
		var fault *rapid.T
		if rapid.IntRange(0, 3).Draw(t, "disturbed") == 0 {
			fault = t
		}
		d.insert(card, fault)
		a.inserted++
		if i == len(cards)-1 && rapid.Bool().Draw(t, "it ends at once") {
			time.Sleep(1200 * time.Millisecond)
			break
		}
		time.Sleep(20 * time.Second)
		d.insert("", nil)
		time.Sleep(5 * time.Second)
	}
	_ = keyboard.Close() // a pipe's never fails
	if a.ending == "Ctrl-C" {
		interrupt()
	}
	time.Sleep(2 * time.Minute)
	if len(status) == 0 { // a dead card has used up none of the count, or a card is still reserved
		a.ending = "Ctrl-C"
		interrupt()
	}
	a.status = <-status
	a.screen = screen.String()
	a.sounds = screen.sounds
	a.log = readLog(t, log)
	recorded, _ := os.ReadFile(trace) // without it, there is no verdict
	a.verdict = verdictOn(t.Context(), string(recorded))
	return a
}

func readLog(t *rapid.T, path string) (cards []loggedCard) {
	text, _ := os.ReadFile(path) // without it, there are no cards
	for line := range bytes.Lines(text) {
		var card loggedCard
		if err := json.Unmarshal(line, &card); err != nil {
			t.Fatal(err)
		}
		cards = append(cards, card)
	}
	slices.SortFunc(cards, func(a, b loggedCard) int { return a.Number - b.Number })
	return cards
}

var outcomeLine = regexp.MustCompile(`(?m)^Card (\d+) (FAILED|read, with a WARNING|read)`)

// checkCards holds the screen, the sounds and the closing list against the log.
func (a account) checkCards() string {
	var announced []int
	last := map[string]int{}
	for _, match := range outcomeLine.FindAllStringSubmatch(a.screen, -1) {
		grade := map[string]int{"read": 1, "read, with a WARNING": 2, "FAILED": 3}[match[2]]
		announced = append(announced, grade)
		last[match[1]] = grade
	}
	if len(a.log) != a.inserted || len(last) != a.inserted {
		return fmt.Sprintf("of %d cards, %d are in the log and %d on the screen", a.inserted, len(a.log), len(last))
	}
	// After Ctrl-C, a sound that has not begun is dropped.
	if a.ending == "Ctrl-C" {
		announced = announced[:min(len(announced), max(len(a.sounds), len(announced)-1))]
	}
	if !slices.Equal(announced, a.sounds) {
		return fmt.Sprintf("the screen has the outcomes %v", announced)
	}
	for _, card := range a.log {
		line := regexp.MustCompile(fmt.Sprintf(`(?m)^- card %d[,:].*%s`, card.Number, regexp.QuoteMeta(card.Error)))
		isListed := line.MatchString(a.screen)
		if last[strconv.Itoa(card.Number)] != card.grade() || isListed != (card.grade() > 1) {
			return fmt.Sprintf("card %d is not on the screen as it is in the log", card.Number)
		}
	}
	return ""
}

func (a account) checkSummary() string {
	var totals [4]int
	for _, card := range a.log {
		totals[card.grade()]++
	}
	want := fmt.Sprintf(`Done: %d read`, totals[1]+totals[2])
	if totals[2] > 0 {
		want += fmt.Sprintf(`, %d with a warning \(.*?\)`, totals[2])
	}
	want += fmt.Sprintf(`[,;] %d failed`, totals[3])
	if !regexp.MustCompile(want).MatchString(a.screen) {
		return "want the summary " + want
	}
	return ""
}

func (a account) checkStatus() string {
	want := 0
	for _, card := range a.log {
		if card.Status != 0 && a.ending != "Ctrl-C" {
			want = card.Status
		}
	}
	if slices.ContainsFunc(a.log, loggedCard.isUndelivered) {
		want = 1
	}
	if a.status != want {
		return fmt.Sprintf("the status is %d, want %d", a.status, want)
	}
	return ""
}

// checkVerdict holds what explain makes of the trace against the log, and against the hints on the screen.
func (a account) checkVerdict() string {
	failures := 0
	for _, card := range a.log {
		cause := regexp.MustCompile(`/\S*P\.GDT`).ReplaceAllString(card.Error, "FILE")
		_, rest, isFailed := strings.Cut(a.verdict, fmt.Sprintf("Card %d failed with status %d: %s\n", card.Number, card.Status, cause))
		isNoted := strings.Contains(a.verdict, fmt.Sprintf("Note on card %d: ", card.Number))
		if isFailed != (card.grade() == 3) || (card.grade() == 2 && !isNoted) {
			return fmt.Sprintf("card %d is not in the verdict as it is in the log", card.Number)
		}
		if !isFailed {
			continue
		}
		failures++
		hint := regexp.MustCompile(fmt.Sprintf(`: card %d: .*\nhint: (.*)`, card.Number)).FindStringSubmatch(a.screen)
		own, _, _ := strings.Cut(rest, "\nCard ")
		if hint != nil && !strings.Contains(own, "Remedy: "+hint[1]) {
			return fmt.Sprintf("the verdict on card %d lacks the remedy %q", card.Number, hint[1])
		}
	}
	want := fmt.Sprintf("Cards: %d. Failed: %d.", len(a.log), failures)
	if failures == 0 {
		want = fmt.Sprintf("Cards: %d. Nothing went wrong.", len(a.log))
	}
	if !strings.Contains(a.verdict, want) {
		return "want the verdict " + want
	}
	return ""
}
