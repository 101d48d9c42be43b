package cli

import (
	"context"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/term"

	"egk/internal/format"
	"egk/internal/sys/input"
	"egk/internal/sys/safefile"
)

// say writes a line to stderr.
func say(text string, args ...any) {
	_, _ = fmt.Fprintln(os.Stderr, format.Plain(fmt.Sprintf(text, args...))) // there is nowhere else to complain
}

func warn(messages ...string) {
	for _, message := range messages {
		say("warning: %s", message)
	}
}

// plainLines keeps the control characters of a reader's name or a log off the terminal.
type plainLines struct{ io.Writer }

func (w plainLines) Write(lines []byte) (int, error) {
	var out []byte
	for line := range strings.Lines(string(lines)) {
		out = append(append(out, format.Plain(strings.TrimSuffix(line, "\n"))...), '\n')
	}
	_, err := w.Writer.Write(out)
	return len(lines), err
}

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }

func useColour() bool {
	return isTerminal(os.Stdout) && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb" && enableColour()
}

// interruptible lets Ctrl-C end a wait on a pipe or the keyboard.
func interruptible[T any](ctx context.Context, f func() (T, error)) (T, error) {
	var (
		none, result T
		err          error
	)
	done := make(chan struct{})
	go func() { result, err = f(); close(done) }()
	select {
	case <-done:
		return result, err
	case <-ctx.Done():
		return none, context.Cause(ctx)
	}
}

func writeStdout(ctx context.Context, data []byte) error {
	_, err := interruptible(ctx, func() (int, error) { return os.Stdout.Write(data) })
	return outputError(err)
}

// writeFile writes a file that the user has named; "-" is stdout.
func writeFile(ctx context.Context, path string, data []byte) error {
	if path == "-" {
		return writeStdout(ctx, data)
	}
	return outputError(safefile.Replace(path, data))
}

func outputError(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%w: %w", errOutput, err)
}

// readFile reads a file that the user has named; "-" is stdin.
func readFile(ctx context.Context, path string) ([]byte, error) {
	return interruptible(ctx, func() ([]byte, error) {
		if path == "-" {
			return input.ReadAll(os.Stdin)
		}
		f, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer func() { _ = f.Close() }() // it was only read
		return input.ReadAll(f)
	})
}
