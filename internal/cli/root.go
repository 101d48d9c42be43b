// Package cli is egk's command line: its commands, flags, hints and exit statuses.
package cli

import (
	"context"
	"os"
	"runtime/debug"
	"time"

	"egk/internal/failure"

	"github.com/spf13/cobra"
)

// memoryGoal makes Go collect garbage early. A large input is copied at each step
// of decoding, and by default the old copies would pile up.
const memoryGoal = 64 << 20

// Main runs egk and returns its exit status.
func Main() int {
	debug.SetMemoryLimit(memoryGoal)
	run := Run
	if startedByExplorer() {
		run = doubleClicked
	}
	system := System{Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr, Getenv: os.Getenv, Now: time.Now}
	return run(untilSignal(), system, os.Args[1:])
}

// Run runs egk with these arguments until ctx ends, and returns its exit status.
func Run(ctx context.Context, system System, args []string) int {
	c := newConsole(system, args)
	defer c.messages.flush(ctx)
	root := c.rootCommand()
	if len(args) > 0 && args[0] == cobra.ShellCompRequestCmd {
		c.translateForCompletion(root)
	}
	root.SetArgs(args)
	root.PersistentPreRun = func(cmd *cobra.Command, _ []string) {
		c.running = cmd
		given := cmd.Flags().Changed
		s := &c.situation
		s.Command = cmd.CommandPath()
		s.Reader, s.Image, s.ShortReads = given("reader"), given("image"), given("short-reads")
		s.CAN, s.PIN, s.Force = given("can"), given("pin"), given("force")
		for _, name := range []string{"image", "output"} {
			if given(name) {
				s.Files = append(s.Files, cmd.Flags().Lookup(name).Value.String())
			}
		}
		c.startTrace()
	}
	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		c.traceEnd(nil)
		return failure.StatusDone
	case ctx.Err() != nil:
		err = failure.ErrInterrupted
	case c.running == nil: // cobra has turned down the flags or arguments
		c.situation.Command = cmd.CommandPath()
		err = refusal(cmd, err)
	}
	c.traceEnd(err)
	return c.report(err)
}

// NewCommand returns the tree of commands, to document them.
func NewCommand() *cobra.Command { return new(console).rootCommand() }

func (c *console) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "egk",
		Short: "Read German health insurance cards (eGK and KVK)",
		Long: `egk reads the German health insurance card (eGK) and its predecessor (KVK)
over PC/SC and CT-API, or through a practice's Konnektor.

Data goes to stdout, everything else to stderr.`,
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
		c.readCommand(), c.watchCommand(), c.transferCommand(), c.connectCommand(),
		c.readersCommand(), c.infoCommand(), c.doctorCommand(),
		c.showCommand(), c.decodeCommand(), c.dumpCommand(), c.explainCommand(), c.apduCommand(), c.versionCommand(),
	)
	root.SetOut(c.Stdout)
	root.SetErr(c.Stderr)
	c.addHelp(root)
	return root
}
