package deliver

import (
	"bytes"
	"context"
	"io"
	"os"
	"time"

	"egk/internal/lang"
)

// Command runs a line of the shell for each card. The card's text is on its stdin
// and in its variables, and never in the line itself.
type Command struct {
	Line           string
	Stdout, Stderr io.Writer
}

// lastOwnStatus is the highest exit status by which a command speaks for itself. With a
// higher one, a shell or Windows reports a program that was ended from outside.
const lastOwnStatus = 128

// Deliver runs the command, and ends it when ctx ends. That ends only the shell: in a
// group of its own, the command could not ask at the terminal. So its pipeline may go on.
func (c Command) Deliver(ctx context.Context, card Card) (string, error) {
	cmd := shellCommand(ctx, c.Line)
	cmd.Env = append(os.Environ(), card.Variables...)
	cmd.Stdin = bytes.NewReader(card.Data)
	cmd.Stdout = c.Stdout
	cmd.Stderr = c.Stderr
	cmd.WaitDelay = time.Second
	if err := start(cmd); err != nil {
		return "", commandFailed(err)
	}
	_ = cmd.Wait() // the status says it all
	switch status := cmd.ProcessState.ExitCode(); {
	case status == 0:
		return "", nil
	case status == -1:
		return "", mayHaveArrived(commandFailed(lang.New("a signal has ended it")))
	case uint32(status) > lastOwnStatus, ctx.Err() != nil:
		return "", mayHaveArrived(commandFailed(lang.Errorf("exit status %d", status)))
	default:
		return "", commandFailed(lang.Errorf("exit status %d", status))
	}
}

func commandFailed(cause error) error { return lang.Errorf("the --exec command failed: %w", cause) }
