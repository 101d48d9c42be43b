package cli

import (
	"context"

	"github.com/spf13/cobra"

	"egk/internal/source"
)

func (a *app) infoCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "info",
		Short: "Show the kind of a card, its serial number and its validity",
		Long: `Identify an eGK, KVK, HBA, SMC-B, gSMC-K or gSMC-KT: its kind, generation, serial
number, buffer sizes, product identifiers and the validity of its certificates.

Among several cards it takes the insurance card; --reader chooses another.`,
		Example: `  egk info --demo
  egk info --reader 1 -f json`,
		Args: cobra.NoArgs,
	}
	from := a.addSourceFlags(cmd).directOnly()
	v := addViewFlag(cmd)
	cmd.RunE = func(*cobra.Command, []string) error {
		o, err := from.options(&a.console.Situation)
		if err != nil {
			return err
		}
		return a.info(cmd.Context(), o, v.value)
	}
	return cmd
}

func (a *app) info(ctx context.Context, from sourceOptions, view string) error {
	return a.withDirect(ctx, from, func(src source.Direct, request source.Request) error {
		result, err := source.Use(ctx, src, anyCard(request), (*source.Connection).Info)
		if err != nil {
			return err
		}
		a.traceNoRead(masterDataUnchecked)
		warnOf(a, result)
		return a.print(ctx, view, result.Value, nil)
	})
}
