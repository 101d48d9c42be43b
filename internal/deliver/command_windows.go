package deliver

import (
	"cmp"
	"context"
	"os"
	"os/exec"
	"syscall"

	"egk/internal/ctapi"
)

// Check refuses a line in which a card's text could become a command.
func (c Command) Check() error {
	return checkForCmd(c.Line, func(name string) string {
		path, _ := exec.LookPath(name) // it has a path, and an error, for one in the current folder
		return path
	})
}

// shellCommand returns cmd.exe with delayed expansion turned on. It parses what %NAME% expands to
// as a command, but leaves !NAME! as text.
func shellCommand(ctx context.Context, line string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, cmp.Or(os.Getenv("ComSpec"), "cmd.exe"))
	cmd.SysProcAttr = &syscall.SysProcAttr{CmdLine: `cmd.exe /D /V:ON /S /C "` + line + `"`}
	return cmd
}

func start(cmd *exec.Cmd) error { return ctapi.WithoutLibraryFolder(cmd.Start) }
