package matrix

// Whatever a command says, explain says of its trace.

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"egk/internal/cli"
	"egk/internal/dev/rig"
	"egk/internal/dev/testcard"
	"egk/internal/konnektor"
)

// mails are what happens to a trace on its way.
var mails = map[string]func(string) string{
	"as it is": func(trace string) string { return trace },
	"CRLF":     func(trace string) string { return "Hello,\r\n\r\n" + strings.ReplaceAll(trace, "\n", "\r\n") },
	"wrapped":  wrapped,
	"quoted":   func(trace string) string { return atEachLine.ReplaceAllString(wrapped(trace), "> ") },
	"journal":  func(trace string) string { return atEachLine.ReplaceAllString(trace, "Mar 01 desk egk[7]: ") },
}

var atEachLine = regexp.MustCompile(`(?m)^`)

func wrapped(text string) string {
	var out strings.Builder
	for line := range strings.Lines(text) {
		for len(line) > 66 && strings.Contains(line[1:66], " ") {
			at := strings.LastIndex(line[:66], " ")
			out.WriteString(line[:at] + "\n")
			line = line[at+1:]
		}
		out.WriteString(line)
	}
	return out.String()
}

func verdictOn(ctx context.Context, trace string) string {
	var out bytes.Buffer
	system := cli.System{Stdin: strings.NewReader(trace), Stdout: &out, Stderr: &out, Getenv: noVariables, Now: today}
	cli.Run(ctx, system, []string{"explain", "-"})
	return out.String()[strings.LastIndex(out.String(), "\n\n")+1:]
}

var (
	errorLine  = regexp.MustCompile(`(?m)^egk: (.*)`)
	hintLine   = regexp.MustCompile(`(?m)^(?:hint| +remedy): (.*)`)
	remarkLine = regexp.MustCompile(`(?m)^\* .*`)
)

// disagreement returns "" if the verdict is what the run has said.
func disagreement(o outcome, verdict string) string {
	want := "Nothing went wrong."
	if o.status != 0 {
		want = fmt.Sprintf("egk ended with status %d: ", o.status)
	}
	if cause := errorLine.FindStringSubmatch(o.stderr); cause != nil {
		want += cause[1]
	}
	remedy := ""
	if hint := hintLine.FindStringSubmatch(o.stderr + o.stdout); hint != nil {
		remedy = "Remedy: " + hint[1]
	}
	switch remarks := strings.Join(remarkLine.FindAllString(o.stderr, -1), "\n"); {
	case personal.MatchString(remarks), strings.Contains(remarks, "00004711"):
		return "the remarks hold personal data:\n" + remarks
	case !strings.Contains(verdict, want), strings.Contains(verdict, "cannot tell"):
		return fmt.Sprintf("got the verdict %s\nwant %q", verdict, want)
	case !strings.Contains(verdict, remedy):
		return fmt.Sprintf("got the verdict %s\nwant %q", verdict, remedy)
	case strings.Contains(verdict, "went wrong is") && o.status == 0:
		return "a sound run has a command that went wrong: " + verdict
	default:
		return ""
	}
}

func TestExplainSaysWhatTheRunHasSaid(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := rapid.SampledFrom(scenes()).Draw(t, "scene")
		s.job += " -v"
		if !s.mobile && s.view == "" && rapid.Bool().Draw(t, "another card") {
			s.card = rapid.SampledFrom(testcard.All()).Draw(t, "card")
			s.view = rig.ByAID
			s.contactless = false
		}
		fault := rig.Fault(rig.Attempt.Pass)
		for range rapid.IntRange(0, 2).Draw(t, "faults") {
			next := rig.Faults()[rapid.SampledFrom(faultNames()).Draw(t, "kind")]
			count := rapid.SampledFrom([]int{1, 2, lasting}).Draw(t, "count")
			fault = fault.Then(next.At(rapid.IntRange(0, 12).Draw(t, "at"), count))
		}
		mail := rapid.SampledFrom(slices.Sorted(maps.Keys(mails))).Draw(t, "mail")
		rapid.SyncTest(t, func(t *rapid.T) {
			o := s.run(t.Context(), s.onFirstSlot(fault))
			if complaint := disagreement(o, verdictOn(t.Context(), mails[mail](o.stderr))); complaint != "" {
				t.Fatal(complaint)
			}
			cut := o.stderr[:rapid.IntRange(0, strings.Index(o.stderr, "* end: ")+len("* end: status 0")).Draw(t, "cut")]
			if verdict := verdictOn(t.Context(), cut); strings.Contains(verdict, "went wrong") {
				t.Fatalf("a trace that is cut off has the verdict %s", verdict)
			}
		})
	})
}

func TestExplainSaysWhatAKonnektorHasSaid(t *testing.T) {
	t.Parallel()
	for _, code := range []int{0, 114, 3041, 4004, 4999} {
		k := startKonnektor(t, konnektor.LoginNone, desk("g21")...)
		if code != 0 {
			k.With(func(s *rig.KonnektorState) {
				s.Fault = during("ReadVSD", func(w http.ResponseWriter) { rig.SendFault(w, code) })
			})
		}
		o := egk(t, "", "read", "--verbose", "--konnektor", settingsFile(t, k.Settings(konnektor.LoginNone)))
		for name, mail := range mails {
			if complaint := disagreement(o, verdictOn(t.Context(), mail(o.stderr))); complaint != "" {
				t.Errorf("error %d, %s: %s", code, name, complaint)
			}
		}
	}
}

func TestAVerdictThroughAKonnektorSaysWhatWasNotChecked(t *testing.T) {
	t.Parallel()
	k := startKonnektor(t, konnektor.LoginNone, desk("g21")...)
	settings := settingsFile(t, k.Settings(konnektor.LoginNone))
	for command, want := range map[string]string{
		"doctor": "no card was read\nRemedy: with the card inserted, run egk read -v --trace-file trace.txt --konnektor FILE",
		"read":   "no online check",
	} {
		verdict := verdictOn(t.Context(), egk(t, "", command, "-v", "--konnektor", settings).stderr)
		if !strings.Contains(verdict, want) || strings.Contains(verdict, "--expiry") {
			t.Errorf("%s: got %s\nwant %q, and no --expiry", command, verdict, want)
		}
	}
}
