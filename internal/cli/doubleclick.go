package cli

import (
	"context"
	"slices"

	"egk/internal/sys/worker"
)

// doubleClicked runs egk in a window that Windows has opened for it alone, and
// would close before anyone could read an error.
func doubleClicked(ctx context.Context, system System, args []string) int {
	if len(args) == 0 {
		args = []string{"watch"}
	}
	status := Run(ctx, system, args)
	// The last words of a transfer say whether the terminal is empty.
	hasLastWords := status != 0 || slices.Contains(args, "transfer")
	if hasLastWords && ctx.Err() == nil {
		c := system.newConsole(args)
		c.Say("Press Enter to close this window.")
		_, _ = worker.Interruptible(ctx, c.ReadLine) // Ctrl-C closes it too
	}
	return status
}
