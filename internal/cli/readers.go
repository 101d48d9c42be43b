package cli

import (
	"context"
	"strconv"

	"github.com/spf13/cobra"

	"egk/internal/format"
	"egk/internal/lang"
	"egk/internal/source"
)

func (a *app) readersCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "readers",
		Short: "List the readers and the card in each",
		Long:  "List each slot's index and name, which --reader takes, and the card in it.",
		Example: `  egk readers
  egk readers -f json`,
		Args: cobra.NoArgs,
	}
	from := a.addSourceFlags(cmd)
	v := addViewFlag(cmd)
	hideFlags(cmd.Flags(), "can", "wait", "short-reads", "smcb")
	cmd.RunE = func(*cobra.Command, []string) error {
		o, err := from.options(&a.console.Situation)
		if err != nil {
			return err
		}
		o.reader = from.flagOrVariable("reader", "") // whatever $EGK_READER says
		return a.readers(cmd.Context(), o, v.value)
	}
	return cmd
}

func (a *app) readers(ctx context.Context, from sourceOptions, view string) error {
	return a.withSource(ctx, from, func(src source.Source, _ source.Request) error {
		slots, err := src.Slots(ctx, true)
		if err != nil {
			return err
		}
		a.traceNoRead(source.NoCardRead)
		l := a.console.Language.Stdout
		rows := [][]string{{l.Sprintf("INDEX"), l.Sprintf("READER"), l.Sprintf("CARD")}}
		for _, slot := range slots {
			if !slot.Problem.IsZero() || slot.Offline { // the list shows it, but the trace may be sent alone
				a.tracer.Warnings(0, source.DescribeSlots([]source.Slot{slot}))
			}
			name := slot.Title.Or(lang.Textf("%s", slot.Name))
			rows = append(rows, []string{strconv.Itoa(slot.Index), name.In(l), slot.Content().In(l)})
		}
		return a.print(ctx, view, slots, format.Columns(rows))
	})
}
