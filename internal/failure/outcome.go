package failure

import (
	"errors"
	"path/filepath"
	"slices"
	"strings"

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
	outcome.Cause = s.ForTrace(lang.Textf("%v", err))
	outcome.Remedy = s.RemedyForTrace(err)
	if file := egk.FileOf(err); file != nil {
		outcome.FailedAt = file.Name
	}
	if damage, ok := errors.AsType[egk.DamageError](err); ok {
		outcome.File = damage.File.Name
	}
	return outcome
}

// RemedyForTrace returns the hint for an error in English, without the name of an image.
func (s Situation) RemedyForTrace(err error) string { return s.withoutImage().Hint(err).String() }

// ReadForTrace returns the remedy for a run that has not read the card: the command that does, without the name of an image.
func (s Situation) ReadForTrace() lang.Text {
	return lang.Textf("with the card inserted, run egk read -v --trace-file trace.txt%s", s.withoutImage().SourceArguments)
}

func (s Situation) withoutImage() Situation {
	if s.Image {
		s.SourceArguments = " --image FILE"
	}
	return s
}

// ForTrace returns a message in English, without the names of the user's files. Those may be the patient's.
func (s Situation) ForTrace(message lang.Text) string {
	return message.Rewrite(func(quoted string) string {
		names := strings.Split(quoted, ", ") // several destinations may be named at once
		if s.isUsersFile(quoted) || slices.ContainsFunc(names, s.isUsersFile) {
			return "FILE"
		}
		return quoted
	})
}

// isUsersFile reports whether a text is the path of one of the Files, of something in it or beside it, or of its folder.
func (s Situation) isUsersFile(text string) bool {
	path, _ := filepath.Abs(text) // without a working folder, no file has been touched
	isBare := filepath.Base(text) == text
	return slices.ContainsFunc(s.Files, func(file string) bool {
		if file == "" || file == "-" || text == "" {
			return false
		}
		named, _ := filepath.Abs(file)
		if isBare { // any word would pass for a file in the working folder
			return path == named || text == filepath.Base(named) || path == filepath.Dir(named)
		}
		return isWithin(path, named) || path == filepath.Dir(named) || isDraftOrNext(path, named)
	})
}

func isWithin(path, folder string) bool {
	return path == folder || strings.HasPrefix(path, folder+string(filepath.Separator))
}

// isDraftOrNext reports whether egk may have made a path for a file: a hidden one beside it, or its next number.
func isDraftOrNext(path, file string) bool {
	stem := strings.TrimSuffix(file, filepath.Ext(file))
	hidden := filepath.Dir(file) + string(filepath.Separator) + "."
	return strings.HasPrefix(path, stem+".") || strings.HasPrefix(path, hidden)
}
