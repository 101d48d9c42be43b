package cli

import "context"

// doubleClicked runs egk in a window that Windows has opened for it alone, and
// would close before anyone could read an error.
func doubleClicked(ctx context.Context, system System, args []string) int {
	if len(args) == 0 {
		args = []string{"watch"}
	}
	status := Run(ctx, system, args)
	if status != 0 && ctx.Err() == nil {
		c := newConsole(system, args)
		c.say("Press Enter to close this window.")
		_, _ = interruptible(ctx, func() ([]byte, error) { return readLine(c.Stdin), nil }) // Ctrl-C closes it too
	}
	return status
}
