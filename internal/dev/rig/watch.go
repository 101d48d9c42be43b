package rig

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"egk/internal/record"
	"egk/internal/source"
)

// Watch watches a source while it runs the steps, with five seconds after each. It returns a word for each
// event that matters, and is meant for testing/synctest.
func Watch(t *testing.T, s source.Source, request source.Request, steps ...func()) string {
	ctx, cancel := context.WithCancel(t.Context())
	events := make(chan source.Event, 100)
	go func() {
		defer close(events)
		defer s.Close()
		if err := s.Watch(ctx, request, events); err != nil {
			t.Error(err)
		}
	}()
	for _, step := range append([]func(){func() {}}, steps...) {
		step()
		time.Sleep(5 * time.Second)
	}
	cancel()
	var told []string
	for e := range events {
		switch {
		case e.Kind == source.CardRead && e.Err == nil:
			r, _ := record.Decode(e.Reading.Image, record.Options{})
			told = append(told, fmt.Sprintf("%s@%s", r.Person.FirstName, e.Slot[len(e.Slot)-1:]))
		case !slices.Contains([]source.EventKind{source.Ready, source.Removed, source.Arrived, source.Resting}, e.Kind):
			told = append(told, map[source.EventKind]string{
				source.CardRead: "failed", source.PassedOver: "practice", source.Twin: "twin", source.Held: "held",
				source.Trouble: "trouble", source.Notice: "notice",
			}[e.Kind])
		}
	}
	return strings.Join(told, " ")
}
