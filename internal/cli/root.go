// Package cli is egk's command line: its commands, one a file, and their flags. It is the only
// package that knows cobra, and may use all others.
//
// A command turns its flags into plain options, once. Its work is then a function of those and of
// the app, and asks cobra nothing more.
package cli

import (
	"context"
	"io"
	"os"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"egk/internal/console"
	"egk/internal/deliver"
	"egk/internal/failure"
	"egk/internal/source"
	"egk/internal/sys/mounts"
	"egk/internal/trace"

	"github.com/spf13/cobra"
)

// memoryGoal makes Go collect garbage early. A large input is copied at each step
// of decoding, and by default the old copies would pile up.
const memoryGoal = 64 << 20

// System is what the commands get from outside.
type System struct {
	Stdin          io.Reader
	Stdout, Stderr io.Writer
	Getenv         func(name string) string
	Now            func() time.Time
	Devices        source.Devices
	Mounts         func() mounts.Table // stands in for the machine's own, if it is set
	Abort          <-chan struct{}     // is closed at a second Ctrl-C, just before the process ends
	AtTerminal     bool                // Stderr stands in for a terminal
}

func (s System) newConsole(args []string) *console.Console {
	c := console.New(s.Stdin, s.Stdout, s.Stderr, s.Getenv, languageFlag(args))
	c.AssumeTerminal = s.AtTerminal
	return c
}

// app is what the commands of one run share.
type app struct {
	system    System
	console   *console.Console
	disk      deliver.Disk
	trace     traceFlags
	tracer    *trace.Tracer // nil without a trace, and then it takes anything
	traceFile *traceFile    // nil if the trace goes to stderr
}

func newApp(system System, args []string) *app {
	a := &app{system: system, console: system.newConsole(args)}
	a.disk = deliver.Disk{
		Mounts: &mounts.Guard{Table: system.Mounts},
		Say:    a.notice,
	}
	return a
}

// Main runs egk and returns its exit status.
func Main() int {
	debug.SetMemoryLimit(memoryGoal)
	run := Run
	if startedByExplorer() {
		run = doubleClicked
	}
	system := System{Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr, Getenv: os.Getenv, Now: time.Now}
	ctx, abort := console.UntilSignal()
	system.Abort = abort
	return run(ctx, system, os.Args[1:])
}

// Run runs egk with these arguments until ctx ends, and returns its exit status.
func Run(ctx context.Context, system System, args []string) int {
	a := newApp(system, args)
	defer a.console.Flush(ctx)
	defer a.closeTrace(ctx)
	root := a.rootCommand()
	if len(args) > 0 && args[0] == cobra.ShellCompRequestCmd {
		a.translateForCompletion(root)
	}
	root.SetArgs(args)
	accepted := false // cobra has taken the flags and arguments
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		accepted = true
		a.console.Situation.Command = cmd.CommandPath()
		o, err := a.trace.options(cmd.Flags())
		if err != nil {
			return err
		}
		return a.startTrace(ctx, o, cmd.Name())
	}
	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		a.traceEnd(nil)
		return failure.StatusDone
	case ctx.Err() != nil:
		err = failure.Interrupted(err)
	case !accepted:
		a.console.Situation.Command = cmd.CommandPath()
		err = refusal(cmd, err)
	}
	a.traceEnd(err)
	return a.console.Report(err)
}

// asEnded returns the failure of a run as the user is told it: after a signal, most are only its consequence.
func asEnded(ctx context.Context, err error) error {
	if err != nil && ctx.Err() != nil {
		return failure.Interrupted(err)
	}
	return err
}

// NewCommand returns the tree of commands, to document them.
func NewCommand() *cobra.Command { return (&app{console: new(console.Console)}).rootCommand() }

func (a *app) rootCommand() *cobra.Command {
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
	addChoice(root, "lang", "", "", "language of messages ($EGK_LANG)", "de", "en") // languageFlag reads it
	root.PersistentFlags().AddFlag(root.Flags().Lookup("lang"))
	root.AddCommand(
		a.readCommand(), a.watchCommand(), a.transferCommand(), a.connectCommand(),
		a.readersCommand(), a.infoCommand(), a.doctorCommand(),
		a.showCommand(), a.decodeCommand(), a.dumpCommand(), a.explainCommand(), a.apduCommand(), a.versionCommand(),
	)
	root.SetOut(a.console.Stdout)
	root.SetErr(a.console.Stderr)
	a.addHelp(root)
	return root
}

// languageFlag finds --lang ahead of cobra, whose own complaints need it too.
func languageFlag(args []string) (name string) {
	if end := slices.Index(args, "--"); end >= 0 {
		args = args[:end]
	}
	for i, arg := range args {
		if value, found := strings.CutPrefix(arg, "--lang="); found {
			name = value
		} else if arg == "--lang" && i+1 < len(args) {
			name = args[i+1]
		}
	}
	return name
}
