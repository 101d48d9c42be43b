package console

import (
	"strings"

	"egk/internal/deliver"
	"egk/internal/failure"
	"egk/internal/lang"
)

// Shortfall has the cards that were read, but have not reached every destination.
type Shortfall struct {
	Missing  Cards
	Doubtful Cards // they may have arrived all the same
	Partly   bool  // one of the missing has reached some destinations
	// BeyondPipe is set by any miss but that of a pipe whose reader has had enough.
	BeyondPipe bool
}

// Add notes a card's last report.
func (s *Shortfall) Add(r deliver.Report) {
	for _, miss := range r.Missed {
		s.BeyondPipe = s.BeyondPipe || !IsClosedPipe(miss.Err)
	}
	switch missed, doubtful := missesOf(r); {
	case doubtful != nil:
		s.Doubtful = append(s.Doubtful, r.Number)
	case missed != nil:
		s.Missing = append(s.Missing, r.Number)
		s.Partly = s.Partly || r.Reached != nil
	}
}

// missesOf names the destinations that have not got a card, and those that may have it.
func missesOf(r deliver.Report) (missed, doubtful []lang.Message) {
	for _, miss := range r.Missed {
		if deliver.MayHaveArrived(miss.Err) {
			doubtful = append(doubtful, miss.Destination)
		} else {
			missed = append(missed, miss.Destination)
		}
	}
	return missed, doubtful
}

// ReportDelivery says what there is to say of a delivery, but for why it has failed.
func (c *Console) ReportDelivery(r deliver.Report) {
	if r.Saved != "" && r.Err == nil {
		c.Say("saved %s", r.Saved)
	}
	missed, doubtful := missesOf(r)
	list := func(names []lang.Message) lang.Text { return lang.Join(names, ", ") }
	switch {
	case missed != nil && r.Reached != nil:
		c.Say("warning: card %d has reached %s, but not %s", r.Number, list(r.Reached), list(missed))
	case missed != nil && doubtful != nil:
		c.Say("warning: card %d has not reached %s", r.Number, list(missed))
	case doubtful != nil && r.Reached != nil:
		c.Say("note: card %d has reached %s", r.Number, list(r.Reached))
	}
	if doubtful != nil {
		c.Say("warning: card %d may have arrived at %s", r.Number, list(doubtful))
	}
}

// ReportShortfall names the cards, and returns nil if there are none.
func (c *Console) ReportShortfall(s Shortfall) (failed error) {
	if s.Missing != nil {
		failed = lang.Wrap(deliver.ErrUndelivered, "read, but not delivered: %s", s.Missing)
		if s.Partly {
			failed = failure.WithHint(failed, failure.OnlyTheMissed)
		}
		c.Report(failed)
	}
	if s.Doubtful != nil {
		failed = lang.Wrap(deliver.ErrUnconfirmed, "read, but perhaps not delivered: %s", s.Doubtful)
		c.Report(failed)
	}
	return failed
}

// Cards is a message that names cards by their numbers.
type Cards []uint

// In lists the cards.
func (numbers Cards) In(l lang.Language) string {
	var list strings.Builder
	for i, number := range numbers {
		if i > 0 {
			list.WriteString(", ")
		}
		list.WriteString(l.Sprintf("card %d", number))
	}
	return list.String()
}

func (numbers Cards) String() string { return numbers.In(lang.English) }
