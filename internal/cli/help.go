package cli

import (
	"cmp"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"egk/internal/console"
	"egk/internal/failure"
	"egk/internal/lang"
)

// addHelp adds cobra's own commands in egk's words, which the catalogue then has.
func (a *app) addHelp(root *cobra.Command) {
	root.PersistentFlags().BoolP("help", "h", false, "print this help")
	root.SetHelpFunc(func(cmd *cobra.Command, _ []string) {
		cmd.Print(helpText(cmd, a.console.Language.Stdout, cmp.Or(console.WidthOf(a.console.Stdout), helpWidth)))
	})
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	for _, cmd := range root.Commands() {
		switch cmd.Name() {
		case "help":
			cmd.Use = "help [COMMAND]"
			cmd.Short = "Print the help of a command"
			cmd.Long = ""
			cmd.Example = "  egk help read"
			cmd.Run = nil
			cmd.RunE = printHelp
		case "completion":
			cmd.Short = "Print the completion script for a shell"
			cmd.Long = ""
			cmd.Example = `  source <(egk completion bash)
  egk completion powershell | Out-String | Invoke-Expression`
			for _, shell := range cmd.Commands() {
				shell.Short = "Print the script for this shell"
				shell.Long = ""
			}
		}
	}
}

func printHelp(help *cobra.Command, args []string) error {
	cmd, _, err := help.Root().Find(args)
	if err != nil {
		return failure.WithHint(refusal(help.Root(), err), "egk --help lists the commands")
	}
	return cmd.Help()
}

// helpWidth is for help that goes to no terminal.
const helpWidth = 80

// commandGroups orders the commands by job.
var commandGroups = []helpGroup{
	{"Reading cards:", []string{"read", "watch", "transfer"}},
	{"Setting up, and finding a fault:", []string{"doctor", "readers", "connect", "info"}},
	{"Looking into a card:", []string{"show", "dump", "apdu"}},
	{"Files that others have sent:", []string{"decode", "explain"}},
	{"About egk:", []string{"version", "help", "completion"}},
}

// helpGroup is a heading, and the commands or flags under it.
type helpGroup struct {
	heading lang.Phrase
	names   []string
}

// flagGroups orders the flags by purpose.
func flagGroups() []helpGroup {
	var sources []string
	for _, kind := range sourceKinds {
		sources = append(append(sources, kind.flag), kind.options...)
	}
	return []helpGroup{
		{"Where the card comes from:", sources},
		{"How it is read:", []string{"wait", "can", "expiry", "quick", "pin", "force", "timeout", "short-reads"}},
		{"What is printed:", []string{"format", "field", "separator", "excel", "part", "generation"}},
		{"Where it goes:", []string{"output", "out-dir", "exec", "log", "list"}},
		{"For a GDT receiver:", []string{
			"gdt-file", "gdt-receiver", "gdt-sender", "gdt-patient", "gdt-insurance", "gdt-charset",
		}},
		{"For a ticket:", []string{"trace", "verbose", "trace-file", "trace-data"}},
		{"For every command:", []string{"lang", "help"}},
	}
}

// hideFlags keeps flags out of the help of a command in which they do nothing. They
// stay accepted, so that a script can give every command the same.
func hideFlags(flags *pflag.FlagSet, names ...string) {
	for _, name := range names {
		flags.Lookup(name).Hidden = true
	}
}
