package ledger

import (
	"cmp"
	"errors"

	"egk/internal/console"
	"egk/internal/deliver"
	"egk/internal/failure"
	"egk/internal/lang"
)

// Shortfall has the cards that were read, but have not reached every destination.
type Shortfall struct {
	// missing has the cards that some destination lacks for certain, and doubtful those that it may have.
	missing, doubtful []uint
	// isPartial is set if one of the missing cards has reached some destinations.
	isPartial bool
	// beyondPipe is set by any miss but that of a pipe whose reader has had enough.
	beyondPipe bool
	// explained has the destinations whose failure the user has been told.
	explained map[lang.Message]bool
}

// Take notes a report, and says what there is to say of it, but for why it has failed. It reports whether that
// cause is news. Of the cards that still waited at the end, only a destination's first has to say why.
func (s *Shortfall) Take(c *console.Console, r deliver.Report) (isNews bool) {
	if r.Done {
		s.add(c, r)
		return false
	}
	if r.Err == nil {
		if r.Saved != "" {
			c.Say("saved %s", r.Saved)
		}
		return false
	}
	if !deliver.HasCause(r.Err) || (errors.Is(r.Err, deliver.ErrGivenUp) && s.explained[r.Destination]) {
		return false
	}
	if s.explained == nil {
		s.explained = map[lang.Message]bool{}
	}
	s.explained[r.Destination] = true
	return true
}

// add notes a card's last report, and tells of one that has reached only some destinations.
func (s *Shortfall) add(c *console.Console, r deliver.Report) {
	var missed, doubtful []lang.Message
	for _, miss := range r.Missed {
		s.beyondPipe = s.beyondPipe || !console.IsClosedPipe(miss.Err)
		if deliver.MayHaveArrived(miss.Err) {
			doubtful = append(doubtful, miss.Destination)
		} else {
			missed = append(missed, miss.Destination)
		}
	}
	list := func(names []lang.Message) lang.Text { return lang.Join(names, ", ") }
	switch {
	case missed != nil && r.Reached != nil:
		c.Say("warning: card %d has reached %s, but not %s", r.Number, list(r.Reached), list(missed))
	case missed != nil && doubtful != nil:
		c.Say("warning: card %d has not reached %s", r.Number, list(missed))
	case doubtful != nil && r.Reached != nil:
		c.Say("note: card %d has reached %s", r.Number, list(r.Reached))
	}
	switch {
	case doubtful != nil:
		c.Say("warning: card %d may have arrived at %s", r.Number, list(doubtful))
		s.doubtful = append(s.doubtful, r.Number)
	case missed != nil:
		s.missing = append(s.missing, r.Number)
		s.isPartial = s.isPartial || r.Reached != nil
	}
}

// IsOnlyAtClosedPipe reports whether no card is missing anywhere but at a pipe whose reader has had enough.
func (s *Shortfall) IsOnlyAtClosedPipe() bool { return !s.beyondPipe }

// Report names the cards, and returns nil if there are none.
func (s *Shortfall) Report(a Audience) (failed error) {
	report := func(err error) {
		a.Console.Report(err)
		a.List.AddFailure(err)
		failed = err
	}
	if s.missing != nil {
		err := lang.Wrap(deliver.ErrUndelivered, "read, but not delivered: %s", cardNoun.list(s.missing))
		if s.isPartial {
			err = failure.WithHint(err, failure.OnlyTheMissed)
		}
		report(err)
	}
	if s.doubtful != nil {
		report(lang.Wrap(deliver.ErrUnconfirmed, "read, but perhaps not delivered: %s", cardNoun.list(s.doubtful)))
	}
	return failed
}

// FollowOne tells of the delivery of a run's only card, and returns its first failure.
func FollowOne(c *console.Console, reports <-chan deliver.Report) (failed error) {
	var s Shortfall
	hasRemedy := false // an error has been told whose hint says what to do
	for r := range reports {
		if s.Take(c, r) {
			c.Report(r.Err)
		}
		if r.Err != nil {
			failed = cmp.Or(failed, failure.Reported(r.Err))
			hasRemedy = hasRemedy || !errors.Is(r.Err, deliver.ErrGivenUp)
		}
	}
	switch {
	case s.doubtful != nil, !hasRemedy:
		_ = s.Report(Audience{Console: c}) // the failure of the delivery sets the status
	case s.isPartial:
		c.Say("hint: %s", failure.OnlyTheMissed)
	}
	return failed
}
