package console

import (
	"context"
	"errors"
	"io"
	"strings"

	"golang.org/x/term"

	"egk/internal/format"
	"egk/internal/lang"
	"egk/internal/sys/input"
	"egk/internal/sys/worker"
)

// Ask takes a line from the keyboard or from stdin, without the space around it.
func (c *Console) Ask(ctx context.Context, prompt lang.Text) (string, error) {
	if terminalOf(c.Stdin) != nil {
		c.showPrompt(prompt)
	}
	line, err := worker.Interruptible(ctx, c.ReadLine)
	return strings.TrimSpace(typed(line)), err
}

// AskHidden takes a PIN or password from the keyboard without showing it, or from one
// line of stdin.
func (c *Console) AskHidden(ctx context.Context, prompt lang.Text) (string, error) {
	read := c.ReadLine
	if keyboard := terminalOf(c.Stdin); keyboard != nil {
		stdin := int(keyboard.Fd())
		state, err := term.GetState(stdin)
		if err != nil {
			return "", err
		}
		defer c.SayRaw("\n")
		defer func() { _ = term.Restore(stdin, state) }() // for Ctrl-C, which leaves the echo off
		c.showPrompt(prompt)
		read = func() ([]byte, error) { return term.ReadPassword(stdin) }
	}
	line, err := worker.Interruptible(ctx, read)
	if errors.Is(err, io.EOF) {
		err = input.ErrNoAnswer
	}
	return typed(line), err
}

func (c *Console) showPrompt(prompt lang.Text) {
	c.SayRaw(format.Plain(prompt.In(c.Language.Stderr)) + " ")
}

// typed decodes a line. In UTF-16, the line before has left half of its line break.
func typed(line []byte) string {
	return strings.Trim(string(input.Legacy(input.Text(line))), "\r\n\x00\uFFFD")
}

// maxLine is room for a long password in UTF-16.
const maxLine = 1024

// ReadLine reads one line of stdin. It goes byte by byte, to leave the rest to the next program. Only in a
// file or pipe may the last line lack its end.
func (c *Console) ReadLine() (line []byte, _ error) {
	var b [1]byte
	for len(line) < maxLine {
		n, _ := io.ReadFull(c.Stdin, b[:]) // any failure ends the input
		if n == 0 && (line == nil || terminalOf(c.Stdin) != nil) {
			return nil, input.ErrNoAnswer
		}
		if n == 0 || b[0] == '\n' {
			break
		}
		line = append(line, b[0])
	}
	return line, nil
}
