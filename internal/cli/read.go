package cli

import (
	"context"

	"github.com/spf13/cobra"

	"egk/internal/deliver"
	"egk/internal/ledger"
	"egk/internal/source"
)

func (a *app) readCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "read",
		Short: "Print the master data (VSD) of one card",
		Long: `Print the master data (VSD) of one eGK or KVK.

Without a flag, egk takes the insurance card in any PC/SC reader, and passes
over an HBA or SMC-B. On a mobile terminal it shows the current record and
erases nothing.`,
		Example: `  egk read --demo
  egk read --wait 30s -f json
  egk read --field person.last_name,person.birth_date
  egk read --expiry --excel -o cards.csv
  egk read --can 123123
  egk read --ctapi ctorg32.dll --port 3`,
		Args: cobra.NoArgs,
	}
	from := a.addSourceFlags(cmd)
	to := a.addOutputFlags(cmd, "text", forceRead).withFile()
	cmd.RunE = func(*cobra.Command, []string) error {
		o, output, err := a.checkFlags(from, to)
		if err != nil {
			return err
		}
		return a.read(cmd.Context(), o, output)
	}
	return cmd
}

// checkFlags checks the flags of a command that takes records from a source to an output.
func (a *app) checkFlags(from *sourceFlags, to *outputFlags) (sourceOptions, outputOptions, error) {
	output, err := to.options(&a.console.Situation)
	if err != nil {
		return sourceOptions{}, outputOptions{}, err
	}
	o, err := from.options(&a.console.Situation)
	return o, output, err
}

func (a *app) read(ctx context.Context, from sourceOptions, to outputOptions) error {
	out, err := a.openOutput(ctx, to, from.timeouts, false)
	if err != nil {
		return err
	}
	defer out.route.Close()
	return a.withSource(ctx, from, func(src source.Source, request source.Request) error {
		request = out.applyTo(request)
		reading, err := src.Read(ctx, request)
		if err != nil {
			return err
		}
		r, err := reading.Decode(request, a.system.Now())
		if err != nil {
			return err
		}
		card, losses, err := out.printer.Print(r)
		if err != nil {
			return err
		}
		a.tracer.Omit(reading.Omissions(request)...)
		a.tracer.Warnings(0, r.Warnings.Messages()...)
		if !out.printer.ShowsWarnings() {
			a.console.Warn(r.Warnings.Messages()...)
		}
		a.warn(losses...)
		if reading.Image.Mobile && from.isLive() {
			a.console.Say("note: this record stays on the mobile terminal; " +
				"egk transfer --out-dir DIR moves all of them off it")
		}
		return a.deliverOne(ctx, out.route, card)
	})
}

func (a *app) deliverOne(ctx context.Context, route deliver.Route, card deliver.Card) error {
	card.Number = 1
	queue := deliver.NewQueue(route)
	queue.Add(card)
	queue.Close()
	defer context.AfterFunc(ctx, func() { queue.GiveUpAfter(0) })()
	return ledger.FollowOne(a.console, queue.Reports())
}
