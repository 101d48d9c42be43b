package cli

import (
	"context"

	"github.com/spf13/cobra"

	"egk/internal/format"
)

// addViewFlag adds the -f of the commands that print something other than a record.
func addViewFlag(cmd *cobra.Command, more ...string) *choice {
	return addChoice(cmd, "format", "f", "text", "output format", append([]string{"text", "json"}, more...)...)
}

// print writes a value as JSON or as text. Without a text form of its own, that is an outline.
func (a *app) print(ctx context.Context, view string, value any, text []byte) error {
	var err error
	switch {
	case view == "json":
		text, err = format.JSON(value, a.console.StdoutIsTerminal())
	case text == nil:
		text, err = outlineOf(value)
	}
	if err != nil {
		return err
	}
	return a.console.WriteStdout(ctx, text)
}

func outlineOf(value any) ([]byte, error) {
	data, err := format.JSON(value, false)
	if err != nil {
		return nil, err
	}
	return format.Tree(data)
}
