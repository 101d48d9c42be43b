package lang

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
)

// Rewrite returns the English text, with each string that it quotes put through replace. Its own words stay.
func (t Text) Rewrite(replace func(quoted string) string) string {
	args := make([]any, len(t.args))
	for i, arg := range t.args {
		switch arg := arg.(type) {
		case string:
			args[i] = replace(arg)
		case Text:
			args[i] = arg.Rewrite(replace)
		case error:
			args[i] = rewriteError(arg, replace)
		default:
			args[i] = arg
		}
	}
	return fmt.Sprintf(strings.ReplaceAll(t.format, "%w", "%v"), args...)
}

func rewriteError(err error, replace func(string) string) string {
	switch err := err.(type) { //nolint:errorlint // only the outermost error has the whole text
	case *failure:
		return err.text.Rewrite(replace)
	case *fs.PathError:
		return fmt.Sprintf("%s %s: %s", err.Op, replace(err.Path), rewriteError(err.Err, replace))
	case *os.LinkError:
		return fmt.Sprintf("%s %s %s: %s", err.Op, replace(err.Old), replace(err.New), rewriteError(err.Err, replace))
	}
	if inner := errors.Unwrap(err); inner != nil && inner.Error() == err.Error() { // a mere mark
		return rewriteError(inner, replace)
	}
	return err.Error()
}
