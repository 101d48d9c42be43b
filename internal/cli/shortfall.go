package cli

import (
	"strings"

	"egk/internal/deliver"
	"egk/internal/failure"
	"egk/internal/lang"
)

// shortfall has the cards that were read, but have not reached every destination.
type shortfall struct {
	missing  []uint
	doubtful []uint // they may have arrived all the same
	partly   bool   // one of the missing has reached some destinations
	// beyondPipe is set by any miss but that of a pipe whose reader has had enough.
	beyondPipe bool
}

// tellOf says what there is to say of a delivery, but for why it has failed, and notes a miss.
func (c *console) tellOf(r deliver.Report, s *shortfall) {
	if r.Saved != "" && r.Err == nil {
		c.say("saved %s", r.Saved)
	}
	if r.Missed == nil {
		return
	}
	var missed, doubtful []string
	for _, miss := range r.Missed {
		s.beyondPipe = s.beyondPipe || !isClosedPipe(miss.Err)
		if deliver.MayHaveArrived(miss.Err) {
			doubtful = append(doubtful, miss.Place)
		} else {
			missed = append(missed, miss.Place)
		}
	}
	list := func(places []string) string { return strings.Join(places, ", ") }
	switch {
	case missed != nil && r.Reached != nil:
		c.say("warning: card %d has reached %s, but not %s", r.Number, list(r.Reached), list(missed))
	case missed != nil && doubtful != nil:
		c.say("warning: card %d has not reached %s", r.Number, list(missed))
	case r.Reached != nil:
		c.say("note: card %d has reached %s", r.Number, list(r.Reached))
	}
	if doubtful != nil {
		c.say("warning: card %d may have arrived at %s", r.Number, list(doubtful))
		s.doubtful = append(s.doubtful, r.Number)
		return
	}
	s.missing = append(s.missing, r.Number)
	s.partly = s.partly || r.Reached != nil
}

// reportShortfall names the cards, and returns nil if there are none.
func (c *console) reportShortfall(s shortfall) (failed error) {
	if s.missing != nil {
		failed = lang.Wrap(deliver.ErrUndelivered, "read, but not delivered: %s", cardList(s.missing))
		if s.partly {
			failed = failure.WithHint(failed, failure.OnlyTheMissed)
		}
		c.report(failed)
	}
	if s.doubtful != nil {
		failed = lang.Wrap(deliver.ErrUnconfirmed, "read, but perhaps not delivered: %s", cardList(s.doubtful))
		c.report(failed)
	}
	return failed
}
