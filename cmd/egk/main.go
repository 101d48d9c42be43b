// Command egk reads German health insurance cards over PC/SC and CT-API.
package main

import (
	"os"

	"egk/internal/cli"
	_ "egk/internal/sys/singleproc" // saves CPU time
)

func main() { os.Exit(cli.Main()) }
