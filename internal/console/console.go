// Package console has what a person sees, hears and types: messages and their language, sounds,
// questions, and Ctrl-C. It may use failure for its hints and all below that, but knows no command.
//
// The rules for all output: data goes to stdout, and all else to stderr. A message
// is one line without control characters, as it may hold a reader's name or a
// path. Only on a terminal is it wrapped.
package console

import (
	"cmp"
	"context"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/term"

	"egk/internal/deliver"
	"egk/internal/failure"
	"egk/internal/format"
	"egk/internal/lang"
	"egk/internal/sys/worker"
)

// Console is the three streams of a run, and the ways in which egk uses them.
type Console struct {
	Stdin          io.Reader
	Stdout, Stderr io.Writer
	Language       Languages
	// Situation is what the hints know of the run. It is filled in before the work starts.
	Situation failure.Situation

	// AssumeTerminal makes stderr count as a terminal, for a test that has none.
	AssumeTerminal bool

	getenv   func(name string) string
	messages *stderrQueue // Stderr, for all that egk itself writes there
	sounds   *player
}

// New returns a console. The language is the one that the user has asked for by a flag, or "".
func New(stdin io.Reader, stdout, stderr io.Writer, getenv func(name string) string, language string) *Console {
	c := &Console{Stdin: stdin, Stdout: stdout, Stderr: stderr, getenv: getenv}
	c.Language = c.chooseLanguages(language)
	c.messages = &stderrQueue{out: stderr, language: c.Language.Stderr}
	c.sounds = &player{play: c.playSound}
	// Windows names the first, and other systems the second.
	c.Situation.Account = cmp.Or(getenv("USERNAME"), getenv("USER"), "?")
	return c
}

// Flush waits until all messages are written and all sounds played, but not for long once ctx has ended.
func (c *Console) Flush(ctx context.Context) {
	c.sounds.flush(ctx)
	c.messages.flush(ctx)
}

// Trace returns stderr as a trace takes it: whole lines, without control characters.
func (c *Console) Trace() io.Writer { return PlainLines(c.messages) }

// Say writes a line to stderr.
func (c *Console) Say(format string, args ...any) {
	c.SayLine(c.Language.Stderr.Sprintf(format, args...))
}

// SayAtTerminal is Say for a line that is only for a person.
func (c *Console) SayAtTerminal(format string, args ...any) {
	if c.StderrIsTerminal() {
		c.Say(format, args...)
	}
}

// SayLine writes a line that is translated already.
func (c *Console) SayLine(line string) { c.SayRaw(Fitted(line, c.Stderr)) }

// Fitted returns a message as one line, or on a terminal as many as its width takes.
func Fitted(message string, stream io.Writer) string {
	const indent = "  "
	message = format.Plain(message)
	if width := WidthOf(stream); width > 0 && utf8.RuneCountInString(message) > width {
		message = strings.Join(format.Wrap(message, width-len(indent)), "\n"+indent)
	}
	return message + "\n"
}

// WidthOf returns a terminal's columns, and 0 for any other stream.
func WidthOf(stream io.Writer) int {
	screen := terminalOf(stream)
	if screen == nil {
		return 0
	}
	width, _, _ := term.GetSize(int(screen.Fd())) // one that does not tell has 0
	return width
}

// SayRaw writes egk's own text, such as a prompt or a bell.
func (c *Console) SayRaw(text string) {
	_, _ = io.WriteString(c.messages, text) // it never fails
}

// Warn writes a line for each warning.
func (c *Console) Warn(messages ...lang.Text) {
	for _, message := range messages {
		c.Say("warning: %s", message)
	}
}

// PlainLines returns a writer that keeps the control characters of a reader's name or a log off the terminal.
func PlainLines(out io.Writer) io.Writer { return plainLines{out} }

type plainLines struct{ out io.Writer }

func (w plainLines) Write(lines []byte) (int, error) {
	var out []byte
	for line := range strings.Lines(string(lines)) {
		out = append(append(out, format.Plain(strings.TrimSuffix(line, "\n"))...), '\n')
	}
	_, err := w.out.Write(out)
	return len(lines), err
}

// terminalOf returns the stream's file if that is a terminal, and otherwise nil.
func terminalOf[Stream any](stream Stream) *os.File {
	if f, ok := any(stream).(*os.File); ok && term.IsTerminal(int(f.Fd())) {
		return f
	}
	return nil
}

// StdoutIsPipe reports whether another program reads stdout. That may be through a socket, of which
// ksh makes its pipes.
func (c *Console) StdoutIsPipe() bool {
	f, isFile := c.Stdout.(*os.File)
	if !isFile {
		return false
	}
	info, err := f.Stat()
	return err == nil && info.Mode()&(os.ModeNamedPipe|os.ModeSocket) != 0
}

// StdinIsTerminal reports whether a person can be asked.
func (c *Console) StdinIsTerminal() bool { return terminalOf(c.Stdin) != nil }

// StderrIsTerminal reports whether a person reads the messages.
func (c *Console) StderrIsTerminal() bool { return c.AssumeTerminal || terminalOf(c.Stderr) != nil }

// StdoutIsTerminal reports whether a person reads stdout.
func (c *Console) StdoutIsTerminal() bool { return terminalOf(c.Stdout) != nil }

// UseColour reports whether stdout takes colours, and on Windows turns them on.
func (c *Console) UseColour() bool {
	return c.StdoutIsTerminal() && c.getenv("NO_COLOR") == "" && c.getenv("TERM") != "dumb" && enableColour(terminalOf(c.Stdout))
}

// WriteStdout writes data. It stops waiting for a slow reader when ctx ends.
func (c *Console) WriteStdout(ctx context.Context, data []byte) error {
	_, err := worker.Interruptible(ctx, func() (int, error) { return c.Stdout.Write(data) })
	return deliver.OutputError(err)
}
