package cli

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"time"

	"egk/internal/format"
	"egk/internal/record"
)

// execute gives the command the card's text on stdin and in variables, and never
// on its command line.
func (c *console) execute(ctx context.Context, line string, r *record.Record, data []byte) error {
	cmd := shellCommand(ctx, line)
	cmd.Env = append(os.Environ(), format.Environment(r)...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = bytes.NewReader(data), c.Stdout, c.Stderr
	cmd.WaitDelay = time.Second
	if err := cmd.Run(); err != nil && (cmd.ProcessState == nil || !cmd.ProcessState.Success()) {
		return fmt.Errorf("the --exec command failed: %w", err)
	}
	return nil
}
