package matrix

import (
	"bytes"
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"egk/internal/apdu"
	"egk/internal/cardimage"
	"egk/internal/cli"
	"egk/internal/dev/rig"
	"egk/internal/dev/testcard"
)

// scene is a command and the card that it is for. Another patient's card is in the
// second slot, where the command must never turn to.
type scene struct {
	job, card                     string
	view                          rig.View
	terminal, contactless, mobile bool
	slowness                      rig.Slowness
}

type outcome struct {
	status         int
	stdout, stderr string
	state          rig.State
	pins           int // that were sent
	took           time.Duration
}

func (s scene) setUp() (*rig.Rig, []string) {
	args, card, beside := strings.Fields(s.job), rig.Named(s.card), rig.Contactless("other")
	if s.contactless {
		args, card, beside = append(args, "--can", rig.CAN), rig.Contactless(s.card), rig.Named("other")
	}
	if s.terminal {
		args = append(args, "--ctapi", "rig")
	}
	card.View = s.view
	r := rig.New(card, beside)
	if s.mobile {
		r.With(func(state *rig.State) {
			state.Mobile, state.Records = true, []*cardimage.Image{testcard.Stored(testcard.Get(s.card), "19022026")}
		})
	}
	return r, args
}

func (s scene) onFirstSlot(fault rig.Fault) rig.Fault {
	return func(a rig.Attempt) ([]byte, error) {
		if a.Slot != &a.State.Slots[0] {
			return a.Pass()
		}
		return fault(a)
	}
}

func noVariables(string) string { return "" }

func today() time.Time { return time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC) }

func (s scene) run(ctx context.Context, fault rig.Fault) outcome {
	r, args := s.setUp()
	r.With(func(state *rig.State) { state.Fault, state.Slowness = fault, s.slowness })
	var stdout, stderr bytes.Buffer
	started := time.Now()
	status := cli.Run(ctx, cli.System{
		Stdin: strings.NewReader(rig.PIN + "\n"), Stdout: &stdout, Stderr: &stderr, Devices: r.Devices(),
		Getenv: noVariables, Now: today,
	}, args)
	o := outcome{status: status, stdout: stdout.String(), stderr: stderr.String(), state: r.State(), took: time.Since(started)}
	for _, e := range o.state.Log {
		if e.Command[1] == apdu.InsVerify && e.Command[0]&apdu.ClassGematik == 0 {
			o.pins++
		}
	}
	return o
}

var undisturbed sync.Map // from scene to outcome

func (s scene) undisturbed(ctx context.Context) outcome {
	s.slowness = rig.Slowness{}
	o, known := undisturbed.Load(s)
	if !known {
		o, _ = undisturbed.LoadOrStore(s, s.run(ctx, nil))
	}
	return o.(outcome)
}

var (
	// mayDiffer is what doctor says of the connection, and the zeros that pad a file.
	mayDiffer  = regexp.MustCompile(`\{"name":"(card|extended length)".*?\}|,"(timing|verdict)":(\{|"[A-Z]).*|0{64,}"`)
	blame      = regexp.MustCompile(`new card|newer|clean its|damaged|not an insurance card|insurer`)
	validUntil = regexp.MustCompile(`,"valid_until":"[-0-9]*"`)
	personal   = regexp.MustCompile(`Mustergültig|Probst|Großmächtig`)
)

// complaint says how an outcome breaks the promise, if it does.
func (s scene) complaint(ctx context.Context, o outcome) string {
	want := s.undisturbed(ctx)
	sent := func(test func(rig.Exchange) bool) bool { return slices.ContainsFunc(o.state.Log, test) }
	switch {
	case want.status != 0:
		return "even the undisturbed run fails: " + want.stderr
	case o.state.Open != 0 || o.state.Held != 0:
		return "the card or terminal was not let go"
	case len(o.state.Log) > 30000 || o.took > 30*time.Second+s.timeOnTheWire(o):
		return fmt.Sprintf("it took %d commands and %v", len(o.state.Log), o.took)
	case o.pins > want.pins, sent(func(e rig.Exchange) bool { return e.Command[1] == apdu.InsEraseBinary }):
		return "it sent VERIFY or ERASE BINARY unasked"
	case sent(func(e rig.Exchange) bool { return e.Slot == 1 }):
		return "it turned to the other patient's card"
	case s.swappedUnseen(o), lacksOnlyTheExpiry(o, want):
		return ""
	case o.status != 0:
		return s.complaintOfError(o)
	case mayDiffer.ReplaceAllString(o.stdout, "") == mayDiffer.ReplaceAllString(want.stdout, ""):
		return ""
	default:
		return "another result: " + firstDifference(
			mayDiffer.ReplaceAllString(o.stdout, ""),
			mayDiffer.ReplaceAllString(want.stdout, ""),
		)
	}
}

// timeOnTheWire returns the most that a run's slowness can account for.
func (s scene) timeOnTheWire(o outcome) time.Duration {
	const otherCalls = 80 // to list, connect and let go, in up to three tries
	return time.Duration(len(o.state.Log)+otherCalls) * (s.slowness.Call + s.slowness.Connect + s.slowness.Release)
}

// lacksOnlyTheExpiry reports a record that is right but for the certificate's date, and says so.
func lacksOnlyTheExpiry(o, want outcome) bool {
	const warning = "the card's certificate cannot be read, so it is not known whether the card has expired"
	record := validUntil.ReplaceAllString(strings.TrimSuffix(want.stdout, "}\n"), "")
	record += `,"warnings":[{"code":"file_unreadable","message":"` + warning + "\"}]}\n"
	return strings.Contains(want.stdout, "valid_until") && o.status == 0 && o.stdout == record &&
		strings.Contains(o.stderr, warning)
}

func firstDifference(got, want string) string {
	i := 0
	for i < min(len(got), len(want)) && got[i] == want[i] {
		i++
	}
	return fmt.Sprintf("after %q comes %.60q, and not %.60q", got[max(0, i-40):i], got[i:], want[i:])
}

// swappedUnseen reports a swap that nothing could show: CT-API counts no insertions,
// and the first card had given nothing that is its own.
func (s scene) swappedUnseen(o outcome) bool {
	now := o.state.Slots[0].Card
	if !s.terminal || now == nil || now.Image.Digest() != testcard.Get("other").Digest() {
		return false
	}
	mixed := strings.Contains(o.stdout, "00004711") || strings.Contains(o.stdout, "Mustergültig")
	return !mixed && !s.toldItsName(o)
}

// toldItsName reports whether the first card gave its serial number or personal data whole.
func (s scene) toldItsName(o outcome) bool {
	files := testcard.Get(s.card).Files
	return slices.ContainsFunc(o.state.Log, func(e rig.Exchange) bool {
		r, _ := apdu.ParseResponse(e.Answer)
		return r.Err() == nil && len(r.Data) > 0 &&
			(bytes.Equal(r.Data, files["MF/EF.GDO"].Data) || bytes.Equal(r.Data, files["DF.HCA/EF.PD"].Data))
	})
}

func (s scene) complaintOfError(o outcome) string {
	told := o.stderr
	if strings.HasPrefix(s.job, "doctor") {
		told, o.stdout = told+strings.ReplaceAll(o.stdout, `"remedy"`, "hint:"), ""
	}
	blamesTheReader := o.status == 5 && strings.Contains(told, "cannot read memory cards")
	switch {
	case o.stdout != "" || personal.MatchString(told):
		return "a failed run has printed data"
	case !strings.Contains(told, "hint:"):
		return "there is no remedy"
	case blame.MatchString(told) || (!slices.Contains([]int{4, 6, 8}, o.status) && !blamesTheReader):
		return fmt.Sprintf("a sound card is blamed, with status %d: %s", o.status, told)
	default:
		return ""
	}
}
