// Package cli is egk's command line: its commands, flags, hints and exit statuses.
package cli

import (
	"context"
	"os"
	"time"

	"github.com/spf13/cobra"
)

// Version is egk's version. It stands in the source so that every way of
// building has it.
const Version = "1.1.0"

// Main runs egk and returns its exit status.
func Main() int {
	run := Run
	if startedByExplorer() {
		run = doubleClicked
	}
	return run(untilSignal(), System{Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr, Getenv: os.Getenv, Now: time.Now}, os.Args[1:])
}

// Run runs egk with these arguments until ctx ends, and returns its exit status.
func Run(ctx context.Context, system System, args []string) int {
	c := newConsole(system, args)
	root, running := c.rootCommand(), false
	root.SetArgs(args)
	root.PersistentPreRun = func(*cobra.Command, []string) { running = true }
	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return 0
	case ctx.Err() != nil:
		err = errInterrupted
	case !running: // cobra has turned down the flags or arguments
		err = refusal(cmd, err)
	}
	return c.report(err, cmd.CommandPath())
}

// NewCommand returns the tree of commands, to document them.
func NewCommand() *cobra.Command { return new(console).rootCommand() }

func (c *console) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "egk",
		Short: "Read German health insurance cards (eGK and KVK)",
		Long: `egk reads the German health insurance card (eGK) and its predecessor (KVK)
over PC/SC and CT-API, or through a practice's Konnektor.

Data goes to stdout, everything else to stderr. The exit status is 0 done,
1 other failure, 2 wrong usage, 3 no service or reader, 4 no card, 5 not an
insurance card, 6 refused, 7 bad data, 8 communication failed.`,
		Example: `  egk read --demo
  egk read
  egk doctor`,
		Version:           Version,
		SilenceErrors:     true,
		SilenceUsage:      true,
		DisableAutoGenTag: true,
	}
	root.SetVersionTemplate("egk {{.Version}}\n")
	root.Flags().Bool("version", false, "print the version")                        // cobra's own would take -v
	addChoice(root, "lang", "", "", "language of messages ($EGK_LANG)", "de", "en") // chooseLanguages reads it
	root.PersistentFlags().AddFlag(root.Flags().Lookup("lang"))
	root.AddCommand(
		c.readCommand(), c.watchCommand(), c.transferCommand(), c.connectCommand(), c.readersCommand(), c.infoCommand(), c.doctorCommand(),
		c.showCommand(), c.decodeCommand(), c.dumpCommand(), c.explainCommand(), c.apduCommand(),
	)
	root.SetOut(c.Stdout)
	root.SetErr(c.Stderr)
	c.addHelp(root)
	return root
}

// completeFlag offers fixed values for a flag.
func completeFlag(cmd *cobra.Command, flag string, values ...string) {
	// This fails only for a flag that does not exist, which the tests would show.
	_ = cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp))
}
