package console

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"egk/internal/apdu"
	"egk/internal/deliver"
	"egk/internal/dev/rig"
	"egk/internal/egk"
	"egk/internal/failure"
	"egk/internal/lang"
	"egk/internal/sys/input"
	"egk/internal/sys/mounts"
	"egk/internal/sys/safefile"
)

// variables returns an environment of names and values.
func variables(pairs ...string) func(string) string {
	return func(name string) string {
		for i := 0; i < len(pairs); i += 2 {
			if pairs[i] == name {
				return pairs[i+1]
			}
		}
		return ""
	}
}

// said returns what a redirected stderr gets.
func said(t *testing.T, speak func(*Console)) string {
	var stderr rig.Buffer
	c := New(nil, nil, &stderr, variables(), "")
	speak(c)
	c.Flush(t.Context())
	return stderr.String()
}

func TestAMessageIsOneLineWithoutControls(t *testing.T) {
	const hostile = "Leser\x1B[2J\n\u202Ezwei"
	for want, speak := range map[string]func(*Console){
		"Leser [2J  zwei\n":          func(c *Console) { c.Say("%s", hostile) },
		"warning: Leser [2J  zwei\n": func(c *Console) { c.Warn(lang.Textf("%s", hostile)) },
		"egk: Leser [2J  zwei\n":     func(c *Console) { c.Report(errors.New(hostile)) },
		"Leser [2J\n zwei\n":         func(c *Console) { _, _ = io.WriteString(c.Trace(), hostile+"\n") },
	} {
		if got := said(t, speak); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestAnErrorIsToldOnceWithItsHintAndStatus(t *testing.T) {
	got := said(t, func(c *Console) {
		if first, again := c.Report(apdu.ErrNoCard), c.Report(failure.Reported(apdu.ErrNoCard)); first != 4 || again != 4 {
			t.Errorf("statuses %d and %d, want 4", first, again)
		}
	})
	if !strings.HasPrefix(got, "egk: ") || strings.Count(got, "\nhint: insert") != 1 || strings.Count(got, "\n") != 2 {
		t.Errorf("got %q, want the error and its hint, once", got)
	}
}

func TestAWaitIsToldWithTheRemedyOfOneWhoWaits(t *testing.T) {
	rig.WantTold(t, said(t, func(c *Console) { c.ReportWait(apdu.ErrBusy) }), "; egk keeps waiting\nhint: close the other")
	rig.WantTold(t, said(t, func(c *Console) { c.ReportPassedOver("Slot", apdu.ErrMute) }), "warning: Slot: ", "upside down")
	rig.WantTold(t, said(t, func(c *Console) { c.ReportPassedOver("Slot", egk.ErrPracticeCard) }), "note: passing over", "not: hint")

	path := filepath.Join(t.TempDir(), "held")
	if err := os.WriteFile(path, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	var held error
	_ = safefile.Inspect(path, func(*io.SectionReader) error { // held shows a failure
		_, held = deliver.Disk{Mounts: &mounts.Guard{}}.Lines(path).Deliver(t.Context(), deliver.Card{Data: []byte("\n")})
		return nil
	})
	rig.WantTold(t, said(t, func(c *Console) { c.ReportWait(held) }), "egk keeps waiting", "not: hint")
	rig.WantTold(t, said(t, func(c *Console) { c.AssumeTerminal = true; c.ReportWait(held) }), "egk adds what has come meanwhile")
}

func TestAScriptGetsEnglishUnlessItAsks(t *testing.T) {
	english := Languages{}
	german := Languages{lang.German, lang.German, lang.German, lang.German}
	for _, test := range []struct {
		flag string
		env  []string
		want Languages
	}{
		{"", []string{"LANG", "de_DE.UTF-8"}, english},
		{"", []string{"EGK_LANG", "de"}, german},
		{"de", nil, german},
		{"en", []string{"EGK_LANG", "de"}, english},
	} {
		if got := New(nil, io.Discard, io.Discard, variables(test.env...), test.flag).Language; got != test.want {
			t.Errorf("%+v: got %v", test, got)
		}
	}
}

func TestAnAnswerIsOneLineOfStdinInAnyEncoding(t *testing.T) {
	for stdin, want := range map[string]string{
		"\t123 \nrest": "123", "123\r\nrest": "123", "\xFF\xFE1\x002\x003\x00\r\x00\nrest": "123", "K\xE4the\nrest": "Käthe",
	} {
		in := strings.NewReader(stdin)
		var stderr rig.Buffer
		got, err := New(in, nil, &stderr, variables(), "").Ask(t.Context(), lang.Textf("CAN:"))
		if got != want || err != nil || in.Len() != len("rest") || stderr.String() != "" {
			t.Errorf("%q: got %q, %v, with %d bytes left; want %q, the rest, and no prompt", stdin, got, err, in.Len(), want)
		}
	}
}

func TestAPasswordKeepsItsSpacesAndIsBounded(t *testing.T) {
	ask := func(stdin string) (string, error) {
		return New(strings.NewReader(stdin), nil, nil, variables(), "").AskHidden(t.Context(), lang.Text{})
	}
	if got, err := ask(" ge heim "); got != " ge heim " || err != nil {
		t.Errorf("got %q, %v; want the line as it is", got, err)
	}
	if _, err := ask(""); !errors.Is(err, input.ErrNoAnswer) {
		t.Errorf("got %v of an empty stdin, want no answer", err)
	}
	if got, _ := ask(strings.Repeat("a", 1<<20)); len(got) > 4096 {
		t.Errorf("got %d bytes, want a bounded line", len(got))
	}
}

func TestCtrlCEndsAWaitForAPersonOrForStdout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		stdin, keyboard := io.Pipe()
		reader, stdout := io.Pipe()
		defer func() { _ = errors.Join(keyboard.Close(), reader.Close()) }()
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		c := New(stdin, stdout, nil, variables(), "")
		if _, err := c.Ask(ctx, lang.Text{}); err == nil {
			t.Error("the question has an answer, want an error")
		}
		if err := c.WriteStdout(ctx, []byte("data")); !errors.Is(err, deliver.ErrOutput) {
			t.Errorf("got %v, want a failure of the output", err)
		}
	})
}

func TestAClosingConsoleLeavesTheLogOnlyAMoment(t *testing.T) {
	closing, cancel := context.WithCancelCause(t.Context())
	cancel(ErrClosing)
	// Windows leaves about five seconds, of which three are for the deliveries.
	if short, usual := TimeToAppend(closing), TimeToAppend(t.Context()); ClosingTime+2*short > 4*time.Second || usual < time.Second {
		t.Errorf("got %v, and otherwise %v", short, usual)
	}
}
