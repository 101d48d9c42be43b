package watch

// A job with a source and destinations that a test controls, on the clock of testing/synctest.

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"egk/internal/cardimage"
	"egk/internal/console"
	"egk/internal/deliver"
	"egk/internal/dev/rig"
	"egk/internal/egk"
	"egk/internal/format"
	"egk/internal/lang"
	"egk/internal/ledger"
	"egk/internal/record"
	"egk/internal/source"
	"egk/internal/structures"
	"egk/internal/trace"
)

// desk is a job under way. It is the job's source too.
type desk struct {
	source.Source // Job calls nothing of it but Watch
	job           Job
	events        chan source.Event
	sourceErr     error

	stdout, stderr, log, trace rig.Buffer
	keyboard                   *io.PipeWriter
	interrupt                  context.CancelCauseFunc
	ended                      chan error
}

// atDesk runs a test in fake time. The job prints last names to stdout, and stderr is a terminal.
func atDesk(t *testing.T, adjust func(*desk), test func(*testing.T, *desk)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		stdin, keyboard := io.Pipe()
		defer func() { _ = keyboard.Close() }()
		d := &desk{events: make(chan source.Event), keyboard: keyboard, ended: make(chan error, 1)}
		name, _ := record.FieldByPath("person.last_name")
		c := console.New(stdin, &d.stdout, &d.stderr, func(string) string { return "" }, "")
		c.AssumeTerminal = true
		d.job = Job{
			Source:   d,
			Printer:  deliver.Printer{Format: format.Values, Options: format.Options{Fields: []record.Field{name}}},
			Route:    routeTo(&deliver.Stream{Out: &d.stdout}),
			Log:      &deliver.Stream{Out: &d.log},
			Audience: ledger.Audience{Console: c},
			Tracer:   trace.New(&d.trace, false),
			Now:      func() time.Time { return time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC) },

			UntilEnter: true, AfterSignal: 10 * time.Second,
		}
		if adjust != nil {
			adjust(d)
		}
		ctx, interrupt := context.WithCancelCause(t.Context())
		d.interrupt = interrupt
		go func() {
			err := d.job.Run(ctx)
			c.Flush(ctx)
			d.ended <- err
		}()
		test(t, d)
		interrupt(nil)
		time.Sleep(2 * time.Hour) // for a write that egk has left behind
	})
}

func redirected(d *desk) { d.job.Audience.Console.AssumeTerminal = false }

func unattended(d *desk) { d.job.Request.Unattended = true }

func (d *desk) Watch(ctx context.Context, request source.Request, events chan<- source.Event) error {
	for d.sourceErr == nil {
		select {
		case e := <-d.events:
			events <- e
		case <-request.Finish:
			return nil
		case <-ctx.Done():
			return nil
		}
	}
	return d.sourceErr
}

// send hands in an event, and lets a second pass.
func (d *desk) send(e source.Event) {
	e.Slot = "Desk"
	d.events <- e
	time.Sleep(time.Second)
}

func (d *desk) insert(cards ...*cardimage.Image) {
	for _, img := range cards {
		gdo, _ := egk.Parse(img, egk.FileGDO, structures.ParseGDO) // a KVK has none
		d.send(source.Event{Kind: source.Arrived})
		d.send(source.Event{Kind: source.CardRead, Reading: source.Reading{Image: img, ICCSN: gdo.ICCSN}})
	}
}

func (d *desk) insertFailing(iccsn string, err error) {
	d.send(source.Event{Kind: source.CardRead, Reading: source.Reading{ICCSN: iccsn}, Err: err})
}

// end presses Enter, and returns the job's error.
func (d *desk) end() error {
	_ = d.keyboard.Close()
	return <-d.ended
}

// closingWords ends the job, and returns what follows the last card's line.
func (d *desk) closingWords() string {
	_ = d.end() // the tests of the status look at that
	screen := d.stderr.String()
	return screen[max(strings.LastIndex(screen, "Take it out."), strings.LastIndex(screen, "FAILED."), 0):]
}

// loggedLine has the keys that the manual gives.
type loggedLine struct {
	Number, Status int
	Error, ICCSN   string
	Warnings       []string
	SameAs         int `json:"same_as"`
	SamePersonAs   int `json:"same_person_as"`
}

func (d *desk) logged(t *testing.T) (lines []loggedLine) {
	for text := range strings.Lines(d.log.String()) {
		var line loggedLine
		if err := json.Unmarshal([]byte(text), &line); err != nil {
			t.Fatal(err)
		}
		lines = append(lines, line)
	}
	return lines
}

// sink is a destination that does what a test says.
type sink func(context.Context, deliver.Card) error

func (s sink) Deliver(ctx context.Context, card deliver.Card) (string, error) {
	return "", s(ctx, card)
}

var errRefused = errors.New("refused")

// refusing returns a sink that takes its time, and then refuses the cards up to a number.
func refusing(last uint, after time.Duration) sink {
	return func(_ context.Context, card deliver.Card) error {
		time.Sleep(after)
		if card.Number <= last {
			return errRefused
		}
		return nil
	}
}

// routeTo names its destinations Probst1, Probst2 and so on.
func routeTo(sinks ...deliver.Sink) (route deliver.Route) {
	for i, to := range sinks {
		name := lang.Path("Probst" + string(rune('1'+i)))
		route.Destinations = append(route.Destinations, deliver.Destination{Timeout: deliver.Timeout{Name: name}, Sink: to})
	}
	return route
}

func to(sinks ...deliver.Sink) func(*desk) { return func(d *desk) { d.job.Route = routeTo(sinks...) } }
