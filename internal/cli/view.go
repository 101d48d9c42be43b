package cli

import (
	"context"

	"github.com/spf13/cobra"

	"egk/internal/format"
)

// view is the -f of the commands that print something other than a record.
type view struct {
	*console
	*choice
}

func (c *console) addViewFlag(cmd *cobra.Command, more ...string) view {
	return view{c, addChoice(cmd, "format", "f", "text", "output format", append([]string{"text", "json"}, more...)...)}
}

// print writes a value as JSON or as an outline.
func (v view) print(ctx context.Context, value any) error {
	return v.printWith(ctx, value, func() ([]byte, error) { return format.Tree(value) })
}

// printWith is print for a value that has a text form of its own.
func (v view) printWith(ctx context.Context, value any, text func() ([]byte, error)) error {
	render := text
	if v.value == "json" {
		render = func() ([]byte, error) { return format.JSON(value, v.onScreen()) }
	}
	data, err := render()
	if err != nil {
		return err
	}
	return v.writeStdout(ctx, data)
}
