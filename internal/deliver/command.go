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

// Deliver waits for the command, and ends it when ctx ends.
func (c Command) Deliver(ctx context.Context, card Card) (string, error) {
	cmd := shellCommand(ctx, c.Line)
	cmd.Env = append(os.Environ(), card.Variables...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = bytes.NewReader(card.Data), c.Stdout, c.Stderr
	cmd.WaitDelay = time.Second
	err := start(cmd)
	if err == nil {
		err = cmd.Wait()
	}
	switch status := cmd.ProcessState.ExitCode(); {
	case status == 0:
		return "", nil
	case status > 0:
		err = lang.Errorf("exit status %d", status)
	case cmd.ProcessState != nil:
		err = lang.New("a signal has ended it")
	}
	return "", lang.Errorf("the --exec command failed: %w", err)
}
