package cli

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"egk/internal/lang"
)

// addHelp adds cobra's own commands in egk's words, which the catalogue then has.
func (c *console) addHelp(root *cobra.Command) {
	root.PersistentFlags().BoolP("help", "h", false, "print this help")
	root.SetHelpFunc(func(cmd *cobra.Command, _ []string) { cmd.Print(helpText(cmd, c.language.stdout)) })
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	for _, cmd := range root.Commands() {
		switch cmd.Name() {
		case "help":
			cmd.Use, cmd.Short, cmd.Long = "help [COMMAND]", "Print the help of a command", ""
			cmd.Example, cmd.Run, cmd.RunE = "  egk help read", nil, printHelp
		case "completion":
			cmd.Short, cmd.Long = "Print the completion script for a shell", ""
			cmd.Example = `  source <(egk completion bash)
  egk completion powershell | Out-String | Invoke-Expression`
			for _, shell := range cmd.Commands() {
				shell.Short, shell.Long = "Print the script for this shell", ""
			}
		}
	}
}

func printHelp(help *cobra.Command, args []string) error {
	cmd, _, err := help.Root().Find(args)
	if err != nil {
		return hinted{refusal(help.Root(), err), "egk --help lists the commands"}
	}
	return cmd.Help()
}

func helpText(cmd *cobra.Command, l lang.Language) string {
	text := lang.Phrase(cmp.Or(cmd.Long, cmd.Short)).In(l) + "\n"
	section := func(heading lang.Phrase, lines string) {
		if lines != "" {
			text += "\n" + heading.In(l) + "\n" + strings.TrimRight(lines, "\n") + "\n"
		}
	}
	use := strings.TrimSuffix(cmd.CommandPath(), cmd.Name()) + lang.Phrase(cmd.Use).In(l)
	if cmd.HasAvailableSubCommands() {
		use = l.Sprintf("%s COMMAND", use)
	}
	section("Usage:", "  "+l.Sprintf("%s [flags]", use))
	section("Examples:", cmd.Example)
	var commands string
	for _, sub := range cmd.Commands() {
		if !sub.Hidden {
			commands += fmt.Sprintf("  %-12s%s\n", sub.Name(), lang.Phrase(sub.Short).In(l))
		}
	}
	section("Commands:", commands)
	section("Flags:", flagsText(cmd, l))
	if commands != "" {
		text += "\n" + l.Sprintf("%s COMMAND --help tells more of a command.", cmd.CommandPath()) + "\n"
	}
	return text
}

func flagsText(cmd *cobra.Command, l lang.Language) string {
	translated := pflag.NewFlagSet("", pflag.ContinueOnError)
	add := func(f *pflag.Flag) {
		flag := *f
		flag.Usage = lang.Phrase(f.Usage).In(l)
		if c, ok := f.Value.(*choice); ok {
			flag.Usage = c.describe(l)
		}
		translated.AddFlag(&flag)
	}
	cmd.LocalFlags().VisitAll(add)
	cmd.InheritedFlags().VisitAll(add)
	return strings.ReplaceAll(translated.FlagUsages(), "(default ", l.Sprintf("(default "))
}
