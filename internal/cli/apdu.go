package cli

import (
	"context"
	"slices"

	"github.com/spf13/cobra"

	"egk/internal/apdu"
	"egk/internal/failure"
	"egk/internal/source"
	"egk/internal/sys/input"
	"egk/internal/trace"
)

func (a *app) apduCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "apdu HEX...",
		Short: "Send raw commands to a card",
		Long: `Send each argument to the card as one command, and print the answers with all
their data. Anything but selecting and reading needs --force.

The exit status is 0 if the card answered, whatever it answered.`,
		Example: `  egk apdu --demo 00A4040C07D2760001448000 "00 B0 82 00 00"`,
		Args:    cobra.MinimumNArgs(1),
	}
	from := a.addSourceFlags(cmd).directOnly()
	force := cmd.Flags().Bool("force", false, "also send commands that may change or block the card")
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		commands, err := parseCommands(args, *force)
		if err != nil {
			return err
		}
		o, err := from.options(&a.console.Situation)
		if err != nil {
			return err
		}
		return a.apdu(cmd.Context(), o, commands)
	}
	return cmd
}

func (a *app) apdu(ctx context.Context, from sourceOptions, commands [][]byte) error {
	return a.withDirect(ctx, from, func(src source.Direct, request source.Request) error {
		request.Once = true
		result, err := source.Use(ctx, src, anyCard(request), func(card *source.Connection) (struct{}, error) {
			return struct{}{}, a.sendAll(ctx, card, commands)
		})
		if err == nil {
			a.traceNoRead(masterDataUnchecked)
			a.warnOfUnchecked(result.Unchecked)
		}
		return err
	})
}

// parseCommands never quotes an argument, which may hold a PIN.
func parseCommands(args []string, force bool) (commands [][]byte, err error) {
	for i, arg := range args {
		raw, ok := input.Hex(arg)
		if !ok || len(raw) < 4 {
			return nil, failure.WithHint(failure.Usagef("argument %d is not a command of at least four bytes in hex", i+1),
				"put a command with spaces in quotes")

		}
		command, err := apdu.Parse(raw)
		if err != nil && !force {
			return nil, failure.WithHint(failure.Usagef("command %d: %v", i+1, err), "--force sends it as it is")
		}
		if !harmless(command) && !force {
			return nil, failure.WithHint(failure.Usagef("command %d does more than select or read, so it needs --force", i+1),
				"it may change or block the card for good; nothing was sent")

		}
		commands = append(commands, raw)
	}
	return commands, nil
}

func harmless(c apdu.Command) bool {
	return (c.Class == apdu.ClassISO || c.Class == apdu.ClassReader) &&
		slices.Contains([]byte{apdu.InsSelect, apdu.InsReadBinary, apdu.InsReadRecord, apdu.InsGetResponse}, c.Ins)
}

func (a *app) sendAll(ctx context.Context, card *source.Connection, commands [][]byte) error {
	if card.Card != nil {
		if err := card.Card.Prepare(commands); err != nil {
			return err
		}
	}
	var annotator trace.Annotator
	for _, command := range commands {
		r, err := card.Send(command)
		if err != nil {
			return err
		}
		e := trace.Exchange{Command: command, Answer: r.Bytes()}
		if err := a.console.WriteStdout(ctx, []byte(trace.Format(e, annotator.Annotate(e), true))); err != nil {
			return err
		}
	}
	return nil
}
