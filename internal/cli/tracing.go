package cli

// What the commands tell the trace: the source, warnings, what is not checked, and what comes of the run.

import (
	"egk/internal/lang"
	"egk/internal/source"
	"egk/internal/trace"
)

func (a *app) traceSource(src source.Source) {
	if a.tracer != nil {
		a.tracer.RemarkOnChange("", trace.Source, "", src.About().Name)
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

// notice gives the note or warning of a source or a destination to the user and the trace.
func (a *app) notice(n lang.Notice) {
	a.console.Say("%s", n)
	a.tracer.Warnings(0, n.Text)
}

// traceOmissions records what the choice of the source keeps a run from checking.
func (a *app) traceOmissions(o sourceOptions) {
	if !o.isLive() {
		a.tracer.Omit("any reader or real card, as the source is an image")
		return
	}
	if o.reader != "" && o.terminal.Library == "" {
		a.tracer.Omit("the other readers or terminals, as one was chosen")
	}
	if o.shortReads {
		a.tracer.Omit("whether the reader gets through long answers; leave out --short-reads for that")
	}
}

// traceNoRead records that a command does not read a card's master data, with the command that does.
func (a *app) traceNoRead(omission lang.Phrase) {
	if a.tracer != nil {
		a.tracer.Advise(trace.Omission, omission.Text(), a.console.Situation.ReadAgain())
	}
}

// masterDataUnchecked is the omission of the commands that only look into a card.
const masterDataUnchecked lang.Phrase = "whether the card's master data is sound, as this command does not check that"

// traceReceiver records that a file for a GDT receiver proves no import.
func (a *app) traceReceiver() {
	a.tracer.Omit("whether the GDT receiver imports the file; it has if the file is gone and the patient appears")
}
