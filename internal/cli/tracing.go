package cli

// What the commands tell the trace: how a run starts, and what comes of it.

import (
	"fmt"
	"runtime"

	"github.com/spf13/cobra"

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
	a.tracer.Remark("", trace.Start, fmt.Sprintf("egk %s, %s/%s, %s", Version, runtime.GOOS, runtime.GOARCH, command))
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
