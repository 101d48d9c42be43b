package cli

// What the commands tell the trace: how a run starts, and what comes of it.

import (
	"runtime"
	"strings"

	"github.com/spf13/cobra"

	"egk/internal/lang"
	"egk/internal/source"
	"egk/internal/trace"
)

// traceFlags ask for a trace.
type traceFlags struct{ wanted, withData bool }

func (f *traceFlags) addVerbose(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&f.wanted, "verbose", false, "the same as -v")
}

// startTrace begins the trace, if the flags ask for one.
func (a *app) startTrace(command string) {
	if !a.trace.wanted && !a.trace.withData {
		return
	}
	a.tracer = trace.New(a.console.Trace(), a.trace.withData)
	a.tracer.Start(trace.Launch{Version: Version, System: runtime.GOOS + "/" + runtime.GOARCH, Command: command})
}

func (a *app) traceSource(src source.Source) {
	if a.tracer != nil {
		a.tracer.RemarkOnChange("", trace.Source, "", src.About().Name.String())
	}
}

func (a *app) traceEnd(err error) {
	if a.tracer != nil {
		a.tracer.End(a.console.Situation.Outcome(err))
	}
}

// warn gives warnings to the user and the trace, which may be sent without the messages.
func (a *app) warn(messages ...lang.Text) {
	a.console.Warn(messages...)
	a.tracer.Warnings(0, messages...)
}

// sayOfDisk gives the user a destination's note or warning, and the trace too.
func (a *app) sayOfDisk(line lang.Text) {
	a.console.Say("%s", line)
	if a.tracer != nil {
		_, text, _ := strings.Cut(a.console.Situation.ForTrace(line), ": ") // each starts with its kind
		a.tracer.Remark("", trace.Warning, text)
	}
}
