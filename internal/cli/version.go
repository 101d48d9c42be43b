package cli

import (
	"runtime/debug"

	"github.com/spf13/cobra"
)

// Version is egk's version. It stands in the source so that every way of
// building has it.
const Version = "1.7.0"

// madeFrom is the commit, where make has built egk. Go's own stamp would make the
// packages depend on the tags of a clone.
var madeFrom string

// commit returns "" if the build does not know it.
func commit() string {
	info, found := debug.ReadBuildInfo()
	if madeFrom != "" || !found {
		return madeFrom
	}
	var revision, changes string
	for _, setting := range info.Settings {
		if setting.Key == "vcs.revision" {
			revision = setting.Value
		} else if setting.Key == "vcs.modified" && setting.Value == "true" {
			changes = "-modified"
		}
	}
	return revision + changes
}

func commitLine(revision string) string {
	if revision == "" {
		return ""
	}
	return "commit " + revision + "\n"
}

func (a *app) versionCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "version", Short: "Print the version", Example: "  egk version -v", Args: cobra.NoArgs}
	verbose := cmd.Flags().BoolP("verbose", "v", false, "also print the commit, if the build knows it")
	cmd.RunE = func(*cobra.Command, []string) error {
		text := "egk " + Version + "\n"
		if *verbose {
			text += commitLine(commit())
		}
		return a.console.WriteStdout(cmd.Context(), []byte(text))
	}
	return cmd
}
