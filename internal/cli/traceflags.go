package cli

// The flags that ask for a trace, and where that goes.

import (
	"bytes"
	"context"
	"runtime"
	"sync"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"egk/internal/console"
	"egk/internal/deliver"
	"egk/internal/trace"
)

// traceFlags ask for a trace.
type traceFlags struct {
	wanted, withData bool
	file             string
}

// traceOptions are the traceFlags, checked.
type traceOptions struct {
	wanted, withData bool
	file             string   // "" for stderr
	otherFiles       []string // that the run uses for something else
}

// addVerboseAndFile adds the flags of every command that has -v.
func (f *traceFlags) addVerboseAndFile(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&f.wanted, "verbose", false, "the same as -v")
	cmd.Flags().StringVar(&f.file, "trace-file", "", "add the trace to this `file`, and keep it off stderr")
}

func (f *traceFlags) options(flags *pflag.FlagSet) (traceOptions, error) {
	if err := needFiles(flags, "trace-file"); err != nil {
		return traceOptions{}, err
	}
	value := func(name string) string {
		if flag := flags.Lookup(name); flag != nil {
			return flag.Value.String()
		}
		return ""
	}
	written := destinations{dir: value("out-dir"), gdtFile: value("gdt-file"), file: value("output")}
	return traceOptions{
		wanted: f.wanted || f.withData || f.file != "", withData: f.withData,
		file: f.file, otherFiles: append(written.paths(), value("log"), value("list"), value("image"), value("konnektor")),
	}, nil
}

// startTrace begins the trace, if the options ask for one.
func (a *app) startTrace(ctx context.Context, o traceOptions, command string) error {
	if !o.wanted {
		return nil
	}
	out := a.console.Trace()
	if o.file != "" {
		sink, err := a.openSideFile(ctx, traceKind, o.file, o.otherFiles, timeoutsOf(0).file)
		if err != nil {
			return err
		}
		a.traceFile = a.newTraceFile(sink, o.file)
		out = console.PlainLines(a.traceFile)
	}
	a.tracer = trace.New(out, o.withData)
	a.tracer.Start(trace.Launch{Version: Version, System: runtime.GOOS + "/" + runtime.GOARCH, Command: command})
	return nil
}

// traceFile is the writer of --trace-file.
type traceFile struct {
	lines  *deliver.Appender
	onDisk bool // so it cannot be stderr under another name
}

func (a *app) newTraceFile(sink deliver.Sink, path string) *traceFile {
	var once sync.Once
	warn := func(_ uint, why error) {
		once.Do(func() { a.console.Say("warning: the trace is not whole: %v", why) })
	}
	_, onDisk := sink.(*deliver.Lines)
	return &traceFile{lines: deliver.NewAppender(sink, a.timeout(path, 0), warn), onDisk: onDisk}
}

// Write neither waits nor fails.
func (f *traceFile) Write(lines []byte) (int, error) {
	if len(lines) > 0 {
		f.lines.Add(0, bytes.Clone(lines))
	}
	return len(lines), nil
}

// tracesOnStderr reports whether the trace is, or may be, among the messages.
func (a *app) tracesOnStderr() bool {
	return a.tracer != nil && (a.traceFile == nil || !a.traceFile.onDisk)
}

// closeTrace waits a little for the file's last lines.
func (a *app) closeTrace(ctx context.Context) {
	if a.traceFile != nil {
		a.traceFile.lines.Close(console.TimeToAppend(ctx))
	}
}
