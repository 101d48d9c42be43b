package cli

import (
	"github.com/inconshreveable/mousetrap"
	"github.com/spf13/cobra"
)

func startedByExplorer() bool {
	cobra.MousetrapHelpText = "" // or cobra would send the user to cmd.exe
	return mousetrap.StartedByExplorer()
}
