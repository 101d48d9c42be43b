package failure

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"egk/internal/lang"
	"egk/internal/pcsc"
)

func TestNoRowOfTheFailuresIsHiddenByAnEarlierOne(t *testing.T) {
	for i, row := range causes {
		for j, earlier := range causes[:i] {
			if errors.Is(fmt.Errorf("reading: %w", row.cause), earlier.cause) {
				t.Errorf("%q gets row %d, %q; want its own, %d", row.cause, j, earlier.cause, i)
			}
		}
	}
}

func TestEveryRemedyIsWholeInBothLanguages(t *testing.T) {
	for _, row := range causes {
		for _, l := range []lang.Language{lang.English, lang.German} {
			if words := (Situation{}).Remedy(row.cause).In(l); strings.Contains(words, "%") {
				t.Errorf("got %q, want no verb of a format in it", words)
			}
		}
	}
}

func TestADeniedAccountIsNamed(t *testing.T) {
	if status := Status(pcsc.ErrAccountDenied); status != 3 {
		t.Errorf("status %d, want 3", status)
	}
	hint := Situation{Account: "praxis"}.Remedy(pcsc.ErrAccountDenied).String()
	if !strings.Contains(hint, "account praxis") || !strings.Contains(hint, "SYSTEM") || strings.Contains(hint, "remote desktop") {
		t.Errorf("got %q, want the account and SYSTEM, and no remote desktop", hint)
	}
}
