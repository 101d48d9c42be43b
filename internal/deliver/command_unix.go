//go:build unix

package deliver

import (
	"context"
	"os/exec"
	"syscall"
)

// Check accepts any line, as sh does not parse what a variable holds.
func (Command) Check() error { return nil }

func shellCommand(ctx context.Context, line string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, "/bin/sh", "-c", line)
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	return cmd
}

func start(cmd *exec.Cmd) error { return cmd.Start() }
