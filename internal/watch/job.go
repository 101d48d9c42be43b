// Package watch is the job of egk watch: it takes each card that a source reads, hands its record to
// the destinations, and accounts for it to the person at the reader, the log and the trace.
//
// It may use ledger, console, failure, deliver and source. It knows no flag and no kind of source.
// Each insertion has one entry in the ledger, from which all that is said of the card follows.
package watch

import (
	"context"
	"sync"
	"time"

	"egk/internal/deliver"
	"egk/internal/ledger"
	"egk/internal/source"
	"egk/internal/sys/worker"
	"egk/internal/trace"
)

// Job is one run of egk watch.
type Job struct {
	Source source.Source
	// Request says how cards are read. Its Wait is for each next card, and its OnNotice gets each Notice.
	Request source.Request
	Printer deliver.Printer
	Route   deliver.Route
	// Log takes a line for each card, unless it is nil. LogName is what the user calls it.
	Log     deliver.Sink
	LogName string
	// Audience has the console, and says who gets the closing words.
	Audience ledger.Audience
	Tracer   *trace.Tracer
	Now      func() time.Time

	// RecordOnScreen is set if each record is printed on a terminal.
	RecordOnScreen bool

	// Count is how many cards end the run. With 0, any number may come.
	Count            uint
	UntilEnter, Beep bool
	// AfterSignal limits the last deliveries once ctx has ended, and AfterEnd where the run has come to its
	// own end. With an AfterEnd of 0, a slow command or pipe gets all the time that it needs.
	AfterSignal, AfterEnd time.Duration
	// Abort ends the last deliveries at once when it is closed.
	Abort <-chan struct{}
}

// Run reads and delivers cards until the job is done or ctx ends. Its error decides the exit status.
func (j Job) Run(ctx context.Context) error {
	finish := make(chan struct{})
	j.Request.Finish = finish
	j.Audience.Unattended = j.Request.Unattended
	w := &run{
		job:     j,
		console: j.Audience.Console,
		log:     startLog(j),
		finish:  sync.OnceFunc(func() { close(finish) }),
		screen:  newScreen(j),
		ledger:  ledger.Ledger{Remembers: !j.Request.Unattended, Lists: j.Audience.WantsList()},
		queue:   deliver.NewQueue(j.Route),
		reading: map[string]bool{},
	}
	if j.UntilEnter {
		w.entered = worker.Aside(j.Audience.Console.ReadLine) // whatever the line says, and at the end of stdin too
	}
	return w.loop(ctx)
}
