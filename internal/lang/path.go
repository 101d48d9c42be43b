package lang

// A user may name a file after a patient, so no such name may get into a trace. A message therefore takes each
// path as a Path, and the errors of package os carry theirs in fields of their own.

import (
	"fmt"
	"io/fs"
	"os"
	"strings"
)

// Path is the name of a user's file or folder, as an argument of a message.
type Path string

// In returns the path, which is the same in every language.
func (p Path) In(Language) string { return string(p) }

// Literal is a message that needs no translation and holds no path, such as the name of a flag.
type Literal string

// In returns the text, which is the same in every language.
func (l Literal) In(Language) string { return string(l) }

// Text returns the literal as a Text.
func (l Literal) Text() Text { return Textf("%s", l) }

// hiddenPath stands in the place of a path.
const hiddenPath = "FILE"

// WithoutPaths returns the English text, with FILE in the place of each path.
func (t Text) WithoutPaths() string {
	args := make([]any, len(t.args))
	for i, arg := range t.args {
		switch arg := arg.(type) {
		case Path:
			args[i] = hiddenPath
		case Text:
			args[i] = arg.WithoutPaths()
		case error:
			args[i] = errorWithoutPaths(arg)
		default:
			args[i] = arg
		}
	}
	return fmt.Sprintf(strings.ReplaceAll(t.format, "%w", "%v"), args...)
}

func errorWithoutPaths(err error) string {
	var causes []error
	switch err := err.(type) { //nolint:errorlint // it takes the chain link by link
	case *failure:
		return err.text.WithoutPaths()
	case *fs.PathError:
		return fmt.Sprintf("%s %s: %s", err.Op, hiddenPath, errorWithoutPaths(err.Err))
	case *os.LinkError:
		return fmt.Sprintf("%s %s %[2]s: %s", err.Op, hiddenPath, errorWithoutPaths(err.Err))
	case interface{ Unwrap() error }:
		causes = []error{err.Unwrap()}
	case interface{ Unwrap() []error }:
		causes = err.Unwrap()
	}
	// Any other error has a path only where it quotes one of its causes.
	text := err.Error()
	for _, cause := range causes {
		if cause != nil {
			text = strings.ReplaceAll(text, cause.Error(), errorWithoutPaths(cause))
		}
	}
	return text
}
