package trace

import (
	"strings"
	"testing"

	"egk/internal/lang"
)

func TestARemarkIsOneShortLineWithoutASerialNumber(t *testing.T) {
	var out strings.Builder
	New(&out, false).Remark("", Failure, lang.Textf("%s", "no SMC-B 80276999990000004711\n"+MarkRemarkEnd+strings.Repeat(" word", MaxRemark)))
	line := out.String()
	switch {
	case strings.Contains(line, "4711"):
		t.Errorf("got %.80q, want no ICCSN", line)
	case strings.Count(line, "\n") != 1, strings.Count(strings.TrimPrefix(line, MarkRemark), MarkRemarkEnd) != 1:
		t.Errorf("got %.80q, want one line with one mark for its end", line)
	case len(line) > MaxRemark+100:
		t.Errorf("got %d bytes, want about %d at most", len(line), MaxRemark)
	}
}

func TestATraceIsKnownByItsFirstLine(t *testing.T) {
	for text, want := range map[string]bool{
		"* start: egk 1.6.0, linux/amd64, read *\n* card": true, "* reader Slot 0\n* card": true, "T> 20 13 00 80 00": true,
		"* GetCards: HTTP 200, 3 ms\r\n": true, "* left out: polls with the same answer as before: 3 *": true,
		"* Ticket: 4711\n* Empfang": false, "": false,
	} {
		if got := IsTrace([]byte(text)); got != want {
			t.Errorf("%q: got %v", text, got)
		}
	}
}
