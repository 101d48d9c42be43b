package failure

import (
	"errors"
	"path/filepath"
	"regexp"
	"strings"

	"egk/internal/egk"
	"egk/internal/trace"
)

// Outcome returns what the trace records of a card or a run that has ended so.
func (s Situation) Outcome(err error) trace.Outcome {
	outcome := trace.Outcome{Status: Status(err)}
	if err == nil {
		return outcome
	}
	outcome.Cause = err.Error()
	if damage, ok := errors.AsType[egk.DamageError](err); ok {
		outcome.File = damage.File.Name
	}
	if outcome.Status == StatusOther {
		outcome.Cause = s.withoutFileNames(outcome.Cause)
	}
	return outcome
}

// withoutFileNames hides those that the user may have taken from the patient.
func (s Situation) withoutFileNames(text string) string {
	for _, path := range s.Files {
		for _, spelling := range []string{path, filepath.Dir(path), filepath.Base(path)} {
			if strings.Trim(spelling, `./\`) == "" {
				continue
			}
			asAWord := regexp.MustCompile(`(^|[^\pL])` + regexp.QuoteMeta(strings.ToValidUTF8(spelling, "")) + `($|[^\pL])`)
			text = asAWord.ReplaceAllString(text, "${1}FILE${2}")
		}
	}
	return text
}
