package cli

import (
	"regexp"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"egk/internal/dev/rig"
)

func TestTheAdviceForATraceOverTheLimitWorks(t *testing.T) {
	sound := run(t, "", "read", "--demo", "--trace-data").stderr
	trace := strings.Repeat(sound, 17<<20/len(sound)) + run(t, "", "read", "-v", "--image", "missing").stderr
	r := run(t, trace, "explain", "-")
	rig.WantTold(t, r.stderr, "too large", "not: right file")
	advice := regexp.MustCompile(`tail -n (\d+) .* -Tail (\d+) `).FindStringSubmatch(r.stderr)
	if r.status != 7 || advice == nil || advice[1] != advice[2] {
		t.Fatalf("got %+v, want status 7, and one count of lines for both shells", r)
	}
	count, _ := strconv.Atoi(advice[1]) // the pattern has checked it
	lines := strings.SplitAfter(trace, "\n")
	end := strings.Join(lines[len(lines)-1-count:], "")
	ofPowerShell, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(end, "\n", "\r\n"))
	must(t, err)
	for _, text := range []string{end, ofPowerShell} {
		rig.WantTold(t, verdictOnTrace(t, text), "reading the image")
	}
}

func TestTheEndOfAServicesTraceStillNamesItsFailedCards(t *testing.T) {
	atEachReader(t, func(t *testing.T, start func(*rig.Rig, ...string) *sitting) {
		s := start(rig.New(), "watch", "-v", "--count", "3")
		s.feed(patient(1), patient(2), rig.Named("blocked"))
		s.wantStatus(t, 6)
		trace := s.stderr.String()
		_, end, _ := strings.Cut(trace, "READ BINARY EF.VD")
		rig.WantTold(t, verdictOnTrace(t, end), "Card 3 failed with status 6", "Remedy: the insurer")
	})
}
