package cli

import (
	"bytes"
	"context"
	"os"
	"os/exec"
	"time"

	"egk/internal/format"
	"egk/internal/lang"
	"egk/internal/record"
)

// maxQueued is how many cards may be read ahead of the --exec command.
const maxQueued = 256

// commandQueue runs the --exec command for one card after the other, while watch
// goes on reading.
type commandQueue struct {
	*console
	line    string
	waiting []queuedCard
	// done gets the outcome of the command under way. It is nil if there is none.
	done chan error
}

type queuedCard struct {
	number    uint
	slot      string
	data      []byte
	variables []string
}

func (q *commandQueue) full() bool { return len(q.waiting) >= maxQueued }

func (q *commandQueue) add(ctx context.Context, number uint, slot string, r *record.Record, data []byte) {
	q.waiting = append(q.waiting, queuedCard{number, slot, data, format.Environment(r)})
	if q.full() {
		q.say("warning: the --exec command is far behind: wait before you insert the next card")
	}
	if q.done == nil {
		q.next(ctx)
	}
}

// next starts the next command, if one waits. The end of ctx stops the command
// that is under way then. Those behind it still run, as their cards have been read.
func (q *commandQueue) next(ctx context.Context) {
	q.done = nil
	if len(q.waiting) == 0 {
		return
	}
	if ctx.Err() != nil {
		ctx = context.WithoutCancel(ctx)
	}
	card, done := q.waiting[0], make(chan error, 1)
	q.waiting, q.done = q.waiting[1:], done
	go func() { done <- q.run(shellCommand(ctx, q.line), card) }()
}

// run gives the command the card's text on stdin and in variables, and never on
// its command line.
func (q *commandQueue) run(cmd *exec.Cmd, card queuedCard) error {
	cmd.Env = append(os.Environ(), card.variables...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = bytes.NewReader(card.data), q.Stdout, q.Stderr
	cmd.WaitDelay = time.Second
	err := cmd.Run()
	switch status := cmd.ProcessState.ExitCode(); {
	case status == 0:
		return nil
	case status > 0:
		err = lang.Errorf("exit status %d", status)
	}
	return lang.Errorf("%s: card %d: the --exec command failed: %w", card.slot, card.number, err)
}
