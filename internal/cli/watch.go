package cli

import (
	"context"
	"runtime"
	"strings"

	"egk/internal/source"

	"github.com/spf13/cobra"
)

func (c *console) watchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "watch",
		Short: "Print one record for each card inserted",
		Long: `Print one record for each card inserted, until --count cards or Ctrl-C.

A card already in the reader counts, and one left there is read once. A card
that fails is reported on stderr and counted, and the run goes on; so it does
when a reader is unplugged or the service restarts. With --wait, the run ends
when no card has come for that long.

The commands of --exec run in the order of the cards, while reading goes on.

After Ctrl-C the exit status is 0; otherwise it is that of the last failure.`,
		Example: `  egk watch --demo -f json
  egk watch -f csv --excel > cards.csv
  egk watch --out-dir inbox --gdt-file PRAXEGK1.GDT
  egk watch --beep --exec 'echo "$EGK_PERSON_LAST_NAME"'`,
		Args: cobra.NoArgs,
	}
	w := watch{console: c, attendant: attendant{console: c}, commands: commandQueue{console: c}}
	from, to := c.addSourceFlags(cmd), c.addOutputFlags(cmd, "text", forceRead).addGDTFile()
	cmd.Flags().UintVar(&w.limit, "count", 0, "end after this `number` of cards")
	cmd.Flags().StringVar(&w.commands.line, "exec", "", "run this shell `command` for each card, with the record on stdin and in $EGK_*")
	cmd.Flags().BoolVar(&w.attendant.beep, "beep", false, "beep once for a good card, three times for a bad one")
	cmd.RunE = func(*cobra.Command, []string) (err error) {
		if cmd.Flags().Changed("count") && w.limit == 0 {
			return usagef("--count must be at least 1")
		}
		if runtime.GOOS == "windows" && strings.Contains(strings.ToUpper(w.commands.line), "%EGK_") {
			return hinted{usagef("cmd.exe would run what %%EGK_...%% holds as part of the command"), "write !EGK_...! instead"}
		}
		w.printer, err = to.printer(from)
		if err != nil {
			return err
		}
		if w.commands.line != "" {
			w.printer.options.Terminal, w.printer.options.Colour, w.printer.options.Language = false, false, c.language.asked
		}
		w.attendant.present, from.can.forEach = terminalOf(c.Stderr) != nil, true
		return from.with(func(ctx context.Context, src source.Source) error {
			w.request = to.request(from)
			return w.run(ctx, src)
		})
	}
	return cmd
}
