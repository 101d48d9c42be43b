package cli

// The rules for all output: data goes to stdout, and all else to stderr. A message
// is one line without control characters, as it may hold a reader's name or a
// path. Only on a terminal is it wrapped.

import (
	"cmp"
	"context"
	"io"
	"os"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"egk/internal/deliver"
	"egk/internal/failure"
	"egk/internal/format"
	"egk/internal/lang"
	"egk/internal/source"
	"egk/internal/sys/input"
	"egk/internal/sys/mounts"
	"egk/internal/sys/safefile"
	"egk/internal/sys/worker"
	"egk/internal/trace"
)

// System is what the commands get from outside.
type System struct {
	Stdin          io.Reader
	Stdout, Stderr io.Writer
	Getenv         func(name string) string
	Now            func() time.Time
	Devices        source.Devices
	Mounts         func() mounts.Table // stands in for the machine's own, if it is set
}

// console is a System, with the ways in which the commands use it.
type console struct {
	System
	language languages
	// messages is Stderr, for all that egk itself writes there.
	messages *backlog
	tracing  tracing
	tracer   *trace.Tracer // nil without a trace, and then it takes anything
	// running is the command, once its flags are parsed.
	running   *cobra.Command
	mounts    *mounts.Guard
	situation failure.Situation
	// settingsFile is that of the Konnektor, if one is used.
	settingsFile string
}

func newConsole(s System, args []string) *console {
	language := chooseLanguages(s, args)
	return &console{
		System: s,
		// Windows names the first, and other systems the second.
		situation: failure.Situation{Account: cmp.Or(s.Getenv("USERNAME"), s.Getenv("USER"), "?")},
		language:  language,
		messages:  &backlog{out: s.Stderr, language: language.stderr},
		mounts:    &mounts.Guard{Table: s.Mounts},
	}
}

func (c *console) disk() deliver.Disk {
	return deliver.Disk{Mounts: c.mounts, Tell: func(line lang.Text) { c.say("%s", line) }}
}

// say writes a line to stderr.
func (c *console) say(format string, args ...any) {
	c.sayLine(c.language.stderr.Sprintf(format, args...))
}

func (c *console) sayLine(line string) { c.sayRaw(fitted(line, c.Stderr)) }

// fitted returns a message as one line, or on a terminal as many as its width takes.
func fitted(message string, stream io.Writer) string {
	const indent = "  "
	message = format.Plain(message)
	if width := widthOf(stream); width > 0 && utf8.RuneCountInString(message) > width {
		message = strings.Join(format.Wrap(message, width-len(indent)), "\n"+indent)
	}
	return message + "\n"
}

// widthOf returns a terminal's columns, and 0 for any other stream.
func widthOf(stream io.Writer) int {
	screen := terminalOf(stream)
	if screen == nil {
		return 0
	}
	width, _, _ := term.GetSize(int(screen.Fd())) // one that does not tell has 0
	return width
}

// sayRaw writes egk's own text, such as a prompt or a bell.
func (c *console) sayRaw(text string) {
	_, _ = io.WriteString(c.messages, text) // it never fails
}

func (c *console) warn(messages ...lang.Text) {
	for _, message := range messages {
		c.say("warning: %s", message)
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

// terminalOf returns the stream's file if that is a terminal, and otherwise nil.
func terminalOf[Stream any](stream Stream) *os.File {
	if f, ok := any(stream).(*os.File); ok && term.IsTerminal(int(f.Fd())) {
		return f
	}
	return nil
}

// isPipe is true of a socket too, of which ksh makes its pipes.
func isPipe(stream io.Writer) bool {
	f, isFile := stream.(*os.File)
	if !isFile {
		return false
	}
	info, err := f.Stat()
	return err == nil && info.Mode()&(os.ModeNamedPipe|os.ModeSocket) != 0
}

// onScreen reports whether a person reads stdout.
func (c *console) onScreen() bool { return terminalOf(c.Stdout) != nil }

func (c *console) useColour() bool {
	return c.onScreen() && c.Getenv("NO_COLOR") == "" && c.Getenv("TERM") != "dumb" && enableColour(terminalOf(c.Stdout))
}

// interruptible lets Ctrl-C end a wait on a pipe or the keyboard.
func interruptible[T any](ctx context.Context, f func() (T, error)) (T, error) {
	select {
	case result := <-worker.Aside(f):
		return result.Value, result.Err
	case <-ctx.Done():
		var none T
		return none, context.Cause(ctx)
	}
}

func (c *console) writeStdout(ctx context.Context, data []byte) error {
	_, err := interruptible(ctx, func() (int, error) { return c.Stdout.Write(data) })
	return deliver.OutputError(err)
}

// writeFile writes a file that the user has named; "-" is stdout.
func (c *console) writeFile(ctx context.Context, path string, data []byte) error {
	return c.replaceFile(ctx, path, data, false)
}

// replaceFile is writeFile, and with keepAccess keeps the owner and mode of the file that is there.
func (c *console) replaceFile(ctx context.Context, path string, data []byte, keepAccess bool) error {
	bound := c.drive(path)
	kind, err := deliver.Within(ctx, bound, func() (fileKind, error) { return kindOf(path), nil })
	if err != nil {
		return err
	}
	switch kind {
	case stdoutFile:
		return c.writeStdout(ctx, data)
	case streamFile:
		bound.Limit = c.givenTimeout()
	case diskFile:
	}
	return bound.Do(ctx, func() error { return c.disk().Replace(path, data, keepAccess) })
}

// fileKind is what a path that the user has named leads to.
type fileKind int

const (
	diskFile   fileKind = iota
	streamFile          // a pipe or a device
	stdoutFile
)

func kindOf(path string) fileKind {
	switch {
	case isStdout(path):
		return stdoutFile
	case safefile.IsStream(path):
		return streamFile
	default:
		return diskFile
	}
}

func isStdout(path string) bool {
	number, open := safefile.Descriptor(path)
	return path == "-" || (open && number == 1)
}

// readFile reads a file that the user has named; "-" is stdin.
func (c *console) readFile(ctx context.Context, path string) ([]byte, error) {
	return interruptible(ctx, func() ([]byte, error) {
		if path == "-" {
			return input.ReadAll(c.Stdin)
		}
		f, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer func() { _ = f.Close() }() // it was only read
		return input.ReadAll(f)
	})
}

// report tells the user of an error, and returns the exit status.
func (c *console) report(err error) int {
	status := failure.Status(err)
	if failure.IsReported(err) {
		return status
	}
	c.sayLine("egk: " + strings.Join(strings.Fields(c.language.stderr.Describe(err)), " "))
	if hint := c.situation.Hint(err); !hint.IsZero() {
		c.say("hint: %s", hint)
	}
	return status
}
