package cli

import (
	"bytes"
	"context"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"egk/internal/sys/input"
	"egk/internal/trace"
	"egk/internal/trace/apdulog"
)

func (c *console) explainCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "explain LOG",
		Short: "Annotate a log of card commands",
		Long: `Name each command and answer in a log, and point at the first that went wrong.
LOG, or stdin for "-", is egk's own trace, a CT-API log, or the output of
pcscd --apdu. Personal data is left out, as in the trace.`,
		Example: `  egk read --demo -v 2> trace.txt && egk explain trace.txt
  egk explain ctapi.log -o card.json`,
		Args: cobra.ExactArgs(1),
	}
	path := cmd.Flags().StringP("output", "o", "", "also rebuild a card image in this `file`")
	withData := cmd.Flags().Bool("trace-data", false, "show all data")
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		ctx := cmd.Context()
		data, err := c.readFile(ctx, args[0])
		if err != nil {
			return err
		}
		log := string(input.Text(data))
		if *path != "" {
			if sameFile(args[0], *path) {
				return usagef("-o would overwrite the log")
			}
			if err := c.rebuild(ctx, log, *path); err != nil || isStdout(*path) {
				return err
			}
		}
		return c.annotate(ctx, log, *withData)
	}
	return cmd
}

func sameFile(a, b string) bool {
	first, errFirst := os.Stat(a)
	second, errSecond := os.Stat(b)
	return errFirst == nil && errSecond == nil && os.SameFile(first, second)
}

func (c *console) rebuild(ctx context.Context, log, path string) error {
	img, cards, err := apdulog.Rebuild(apdulog.Entries(log))
	if err != nil {
		return err
	}
	if cards > 1 {
		c.warn(fmt.Sprintf("the log holds %d reads; the image is of the last that got furthest", cards))
	}
	return c.saveImage(ctx, path, img)
}

// flushSize keeps the annotation of a long log out of memory.
const flushSize = 64 << 10

func (c *console) annotate(ctx context.Context, log string, withData bool) error {
	var (
		out    bytes.Buffer
		count  int
		reader string
	)
	add := func(format string, args ...any) { _, _ = fmt.Fprintf(plainLines{&out}, format, args...) }
	fault := apdulog.FirstFault(apdulog.Entries(log))
	for e := range apdulog.Entries(log) {
		count++
		if e.Reader != reader {
			reader = e.Reader
			add("%s%s\n", trace.MarkReader, reader)
		}
		if e.NewCard {
			add("%s", trace.Announcement(e.ATR))
		}
		add("%s", trace.Format(e.Exchange, e.Note, withData))
		if fault != nil && fault.Number == count {
			add("! ^^^ this is the first command that went wrong\n")
		}
		if out.Len() > flushSize {
			if err := c.writeStdout(ctx, out.Next(out.Len())); err != nil {
				return err
			}
		}
	}
	switch {
	case count == 0:
		return apdulog.ErrNoCommands
	case fault == nil:
		add("\nCommands: %d. Nothing went wrong.\n", count)
	default:
		add("\nCommands: %d. The first that went wrong is number %d, at line %d:\n%s: %s\n", count, fault.Number, fault.Line, fault.Name, fault.Reason)
		if fault.Recovered {
			add("A later command made up for it.\n")
		}
	}
	return c.writeStdout(ctx, out.Bytes())
}
