package cli

import (
	"cmp"
	"context"
	"errors"

	"github.com/spf13/cobra"

	"egk/internal/deliver"
	"egk/internal/failure"
	"egk/internal/source"
)

func (c *console) readCommand() *cobra.Command {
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
	from := c.addSourceFlags(cmd)
	to := c.addOutputFlags(cmd, "text", forceRead).withFile()
	cmd.RunE = func(*cobra.Command, []string) error {
		out, err := to.open(cmd.Context(), from.timeout)
		if err != nil {
			return err
		}
		defer out.route.Close()
		return from.with(func(ctx context.Context, src source.Source) error {
			reading, err := src.Read(ctx, to.request(from))
			if err != nil {
				return err
			}
			_, card, err := out.printer.render(reading, c.warn)
			if err != nil {
				return err
			}
			if reading.Image.Mobile && from.live {
				c.say("note: this record stays on the mobile terminal; " +
					"egk transfer --out-dir DIR moves all of them off it")
			}
			return c.deliverOne(ctx, out.route, card)
		})
	}
	return cmd
}

func (c *console) deliverOne(ctx context.Context, route deliver.Route, card deliver.Card) (failed error) {
	card.Number = 1
	queue := deliver.NewQueue(route)
	queue.Add(card)
	queue.Close()
	defer context.AfterFunc(ctx, func() { queue.GiveUpAfter(0) })()
	var left shortfall
	explained := false // by an error, whose hint says what to do
	for r := range queue.Reports() {
		c.tellOf(r, &left)
		if r.Err == nil {
			continue
		}
		failed = cmp.Or(failed, failure.Reported(r.Err))
		if !errors.Is(r.Err, deliver.ErrGivenUp) {
			c.report(r.Err)
			explained = true
		}
	}
	switch {
	case left.doubtful != nil, !explained:
		_ = c.reportShortfall(left) // the failure of the delivery sets the status
	case left.partly:
		c.say("hint: %s", failure.OnlyTheMissed)
	}
	return failed
}
