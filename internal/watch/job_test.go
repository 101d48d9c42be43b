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

func TestTheLedgerStaysSmallWhateverTheRunsLength(t *testing.T) {
	l := ledger{remembers: true, lists: true}
	read := func(card int) *entry {
		e := &entry{id: cardID{byte(card), byte(card >> 8)}}
		l.add(e)
		l.update(deliver.Report{Number: e.number, Done: true})
		return e
	}
	for card := range 10_000 {
		read(card)
		l.add(&entry{readErr: apdu.ErrMute})
	}
	if remembered, forgotten := read(9000).sameAs, read(8000).sameAs; remembered != 18001 || forgotten != 0 {
		t.Errorf("the same as %d and %d, want the last 1,000 cards known: 18001 and 0", remembered, forgotten)
	}
	if listed, leftOut := l.toLookAt(); len(listed) != 500 || leftOut != 9501 {
		t.Errorf("%d are listed and %d left out, want 500 and 9501", len(listed), leftOut)
	}
}

func TestOnlyALaterCardMendsAFailure(t *testing.T) {
	l := ledger{lists: true}
	l.add(&entry{iccsn: "1"})
	l.add(&entry{iccsn: "1", readErr: apdu.ErrRemoved})
	l.update(deliver.Report{Number: 1, Done: true})
	if later := l.listed[0].readLaterAs; later != 0 {
		t.Errorf("card 2 was read later as card %d, want as none", later)
	}
}
