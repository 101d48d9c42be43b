package cli

import (
	"context"
	"io"
	"strings"

	"golang.org/x/term"

	"egk/internal/lang"
	"egk/internal/sys/input"
)

// askSecret takes a PIN or CAN from the keyboard without showing it, or from one
// line of stdin.
func (c *console) askSecret(ctx context.Context, prompt lang.Text) (string, error) {
	read := func() ([]byte, error) { return readLine(c.Stdin), nil }
	if keyboard := terminalOf(c.Stdin); keyboard != nil {
		stdin := int(keyboard.Fd())
		state, err := term.GetState(stdin)
		if err != nil {
			return "", err
		}
		defer c.sayRaw("\n")
		defer func() { _ = term.Restore(stdin, state) }() // for Ctrl-C, which leaves the echo off
		c.sayRaw(prompt.In(c.language.stderr) + " ")
		read = func() ([]byte, error) { return term.ReadPassword(stdin) }
	}
	line, err := interruptible(ctx, read)
	// In UTF-16, the line before has left half of its line break.
	return strings.Trim(string(input.Text(line)), " \t\r\n\x00\uFFFD"), err
}

// readLine reads byte by byte, to leave the rest of stdin to the next program.
func readLine(r io.Reader) (line []byte) {
	var b [1]byte
	for len(line) < 64 {
		if _, err := io.ReadFull(r, b[:]); err != nil || b[0] == '\n' {
			break
		}
		line = append(line, b[0])
	}
	return line
}
