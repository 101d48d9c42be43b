package cli

// What the commands tell the trace: how a run starts, and what comes of it.

import (
	"fmt"
	"runtime"

	"github.com/spf13/cobra"

	"egk/internal/lang"
	"egk/internal/source"
	"egk/internal/trace"
)

// tracing is the trace of a run.
type tracing struct {
	wanted, withData bool
	cards            uint // that have a result
}

func (c *console) addVerboseFlag(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&c.tracing.wanted, "verbose", false, "the same as -v")
}

// startTrace comes once the flags are parsed.
func (c *console) startTrace() {
	if !c.tracing.wanted && !c.tracing.withData {
		return
	}
	c.tracer = trace.New(plainLines{c.messages}, c.tracing.withData)
	c.tracer.Tell("", trace.Start, fmt.Sprintf("egk %s, %s/%s, %s", Version, runtime.GOOS, runtime.GOARCH, c.running.Name()))
}

func (c *console) traceSource(src source.Source) {
	if c.tracer != nil {
		c.tracer.TellNews("", trace.Source, "", src.About().Name.String())
	}
}

func (c *console) traceWarnings(messages []lang.Text) {
	for _, message := range messages {
		c.tracer.Tell("", trace.Warning, message.String())
	}
}

// traceResult tells of one card among several. A later word on the same card replaces an earlier.
func (c *console) traceResult(number uint, slot string, err error) {
	if c.tracer == nil {
		return
	}
	c.tracing.cards = max(c.tracing.cards, number)
	c.tracer.TellOutcome(slot, trace.Result, c.situation.Outcome(number, err))
}

func (c *console) traceEnd(err error) {
	if c.tracer != nil {
		c.tracer.TellOutcome("", trace.End, c.situation.Outcome(c.tracing.cards, err))
	}
}
