package console

import (
	"strings"

	"egk/internal/deliver"
	"egk/internal/failure"
	"egk/internal/lang"
)

// Shortfall has the cards that were read, but have not reached every destination.
type Shortfall struct {
	Missing  []uint
	Doubtful []uint // they may have arrived all the same
	Partly   bool   // one of the missing has reached some destinations
	// BeyondPipe is set by any miss but that of a pipe whose reader has had enough.
	BeyondPipe bool
}

// ReportDelivery says what there is to say of a delivery, but for why it has failed, and notes a miss.
func (c *Console) ReportDelivery(r deliver.Report, s *Shortfall) {
	if r.Saved != "" && r.Err == nil {
		c.Say("saved %s", r.Saved)
	}
	if r.Missed == nil {
		return
	}
	var missed, doubtful []string
	for _, miss := range r.Missed {
		s.BeyondPipe = s.BeyondPipe || !IsClosedPipe(miss.Err)
		if deliver.MayHaveArrived(miss.Err) {
			doubtful = append(doubtful, miss.Destination)
		} else {
			missed = append(missed, miss.Destination)
		}
	}
	list := func(names []string) string { return strings.Join(names, ", ") }
	switch {
	case missed != nil && r.Reached != nil:
		c.Say("warning: card %d has reached %s, but not %s", r.Number, list(r.Reached), list(missed))
	case missed != nil && doubtful != nil:
		c.Say("warning: card %d has not reached %s", r.Number, list(missed))
	case r.Reached != nil:
		c.Say("note: card %d has reached %s", r.Number, list(r.Reached))
	}
	if doubtful != nil {
		c.Say("warning: card %d may have arrived at %s", r.Number, list(doubtful))
		s.Doubtful = append(s.Doubtful, r.Number)
		return
	}
	s.Missing = append(s.Missing, r.Number)
	s.Partly = s.Partly || r.Reached != nil
}

// ReportShortfall names the cards, and returns nil if there are none.
func (c *Console) ReportShortfall(s Shortfall) (failed error) {
	if s.Missing != nil {
		failed = lang.Wrap(deliver.ErrUndelivered, "read, but not delivered: %s", CardList(s.Missing))
		if s.Partly {
			failed = failure.WithHint(failed, failure.OnlyTheMissed)
		}
		c.Report(failed)
	}
	if s.Doubtful != nil {
		failed = lang.Wrap(deliver.ErrUnconfirmed, "read, but perhaps not delivered: %s", CardList(s.Doubtful))
		c.Report(failed)
	}
	return failed
}

// CardList names cards by their numbers.
func CardList(numbers []uint) lang.Text {
	cards := make([]lang.Text, len(numbers))
	for i, number := range numbers {
		cards[i] = lang.Textf("card %d", number)
	}
	return lang.Join(cards, ", ")
}
