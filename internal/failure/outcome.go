package failure

import (
	"errors"

	"egk/internal/egk"
	"egk/internal/lang"
	"egk/internal/trace"
)

// Outcome returns what the trace records of a card or a run that has ended so.
func (s Situation) Outcome(err error) trace.Outcome {
	outcome := trace.Outcome{Status: Status(err)}
	if err == nil {
		return outcome
	}
	outcome.Cause = lang.ErrorText(err).WithoutPaths()
	outcome.Remedy = s.Hint(err).WithoutPaths()
	if file := egk.FileOf(err); file != nil {
		outcome.FailedAt = file.Name
	}
	if damage, ok := errors.AsType[egk.DamageError](err); ok {
		outcome.File = damage.File.Name
	}
	return outcome
}

// ReadAgain is the remedy for a run that has not read the card: the command that does.
func (s Situation) ReadAgain() lang.Text {
	return lang.Textf("with the card inserted, run egk read -v --trace-file trace.txt%s", s.SourceArguments)
}
