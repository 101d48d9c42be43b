package watch

import (
	"bytes"
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"egk/internal/apdu"
	"egk/internal/console"
	"egk/internal/deliver"
	"egk/internal/dev/testcard"
	"egk/internal/format"
	"egk/internal/record"
	"egk/internal/source"
)

// desk is a source whose cards a test hands in. It runs on the clock of testing/synctest.
type desk struct {
	source.Source // Job calls nothing of it but Watch
	events        chan source.Event
}

func (d desk) Watch(ctx context.Context, request source.Request, events chan<- source.Event) error {
	for {
		select {
		case e := <-d.events:
			events <- e
		case <-request.Finish:
			return nil
		case <-ctx.Done():
			return nil
		}
	}
}

func (d desk) insert(card string, err error) {
	d.events <- source.Event{Kind: source.Arrived, Slot: "Desk"}
	d.events <- source.Event{Kind: source.CardRead, Slot: "Desk", Reading: source.Reading{Image: testcard.Get(card)}, Err: err}
}

func TestAJobDeliversItsCardsAndEndsWhenNoneComes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var stdout, stderr bytes.Buffer
		name, _ := record.FieldByPath("person.last_name")
		d := desk{events: make(chan source.Event)}
		job := Job{
			Source:  d,
			Request: source.Request{Wait: time.Minute},
			Printer: deliver.Printer{Format: format.Values, Options: format.Options{Fields: []record.Field{name}}},
			Route:   deliver.Route{Destinations: []deliver.Destination{{Sink: &deliver.Stream{Out: &stdout}}}},
			Console: console.New(nil, &stdout, &stderr, func(string) string { return "" }, ""),
			Now:     time.Now,
		}
		go func() {
			d.insert("g21", nil)
			d.insert("g21", apdu.ErrMute)
			d.insert("other", nil)
		}()
		started := time.Now()
		err := job.Run(t.Context())
		if took := time.Since(started); !errors.Is(err, apdu.ErrMute) || took != time.Minute {
			t.Errorf("got %v after %v, want the second card's failure after a minute", err, took)
		}
		if got, want := stdout.String(), "Mustergültig\nProbst\n"; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}
