package cli

import (
	"context"

	"github.com/spf13/cobra"

	"egk/internal/egk"
	"egk/internal/source"
)

func (c *console) infoCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "info",
		Short: "Identify a card",
		Long: `Identify an eGK, KVK, HBA, SMC-B, gSMC-K or gSMC-KT: its kind, generation, serial
number, buffer sizes, product identifiers and the validity of its certificates.

Among several cards it takes the insurance card; --reader chooses another.`,
		Example: `  egk info --demo
  egk info --reader 1 -f json`,
		Args: cobra.NoArgs,
	}
	from, v := c.addSourceFlags(cmd), c.addViewFlag(cmd)
	cmd.RunE = func(*cobra.Command, []string) error {
		return from.with(func(ctx context.Context, src source.Source) error {
			var (
				info   egk.Info
				locked bool
			)
			if err := c.use(ctx, src, from.anyCard(), func(card *source.Connection) (err error) {
				info, err = card.Info()
				locked = card.NeedsCAN
				return err
			}); err != nil {
				return err
			}
			c.warnOfCAN(locked)
			return v.print(ctx, info)
		})
	}
	return cmd
}
