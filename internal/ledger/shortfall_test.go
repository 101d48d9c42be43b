package ledger

import (
	"errors"
	"testing"

	"egk/internal/console"
	"egk/internal/deliver"
	"egk/internal/dev/rig"
	"egk/internal/failure"
	"egk/internal/lang"
)

// reportsOf returns what a queue reports of a card with these results at the destinations a, b and c.
func reportsOf(number uint, results ...error) (reports []deliver.Report) {
	last := deliver.Report{Number: number, Done: true}
	for i, err := range results {
		name := lang.Path(rune('a' + i))
		reports = append(reports, deliver.Report{Number: number, Destination: name, Err: err, Saved: string(name) + ".json"})
		if err == nil {
			last.Reached = append(last.Reached, name)
		} else {
			last.Missed = append(last.Missed, deliver.Miss{Destination: name, Err: err})
		}
	}
	return append(reports, last)
}

var (
	errFull    = deliver.OutputError(errors.New("full"))
	errStalled = lang.Wrap(deliver.ErrStalled, "%s", "stalled")
	errLate    = lang.Errorf("%w: %s", deliver.ErrGivenUp, "busy")
)

func TestOneCardsDeliveryIsToldWithOneRemedy(t *testing.T) {
	for _, test := range []struct {
		results []error
		want    []string
	}{
		{[]error{nil}, []string{"saved a.json", "not: egk: ", "not: hint"}},
		{[]error{errFull}, []string{"full\nhint: check the path", "not: saved", "not: read, but", "not: twice", "not: reached"}},
		{[]error{errStalled}, []string{"may have arrived at a", "not: reached"}},
		{[]error{nil, errFull}, []string{"has reached a, but not b", "get it twice", "not: read, but"}},
		{[]error{nil, errStalled}, []string{"note: card 1 has reached a\n", "may have arrived at b", "perhaps not delivered: card 1"}},
		{[]error{errFull, errStalled}, []string{"has not reached a", "may have arrived at b", "not: read, but not"}},
		{[]error{errLate}, []string{"busy", "read, but not delivered: card 1\nhint: read these cards again"}},
		{[]error{nil, errLate}, []string{"read, but not delivered: card 1\nhint: read such a card again with only"}},
	} {
		var stderr rig.Buffer
		c := console.New(nil, nil, &stderr, func(string) string { return "" }, "")
		reports := make(chan deliver.Report, len(test.results)+1)
		for _, r := range reportsOf(1, test.results...) {
			reports <- r
		}
		close(reports)
		err := FollowOne(c, reports)
		c.Flush(t.Context())
		rig.WantTold(t, stderr.String(), test.want...)
		if hasFailed := errors.Join(test.results...) != nil; failure.IsReported(err) != hasFailed {
			t.Errorf("%v: got %v", test.results, err)
		}
	}
}

func TestAFullDiskIsNoClosedPipe(t *testing.T) {
	var s Shortfall
	s.Take(nil, reportsOf(1, errFull)[1])
	if s.IsOnlyAtClosedPipe() {
		t.Error("a full disk passes for a pipe whose reader has had enough")
	}
}

func TestOnlyTheFirstCardThatADestinationKeptWaitingSaysWhy(t *testing.T) {
	var s Shortfall
	for i, test := range []struct {
		err  error
		want bool
	}{{errLate, true}, {errLate, false}, {errFull, true}} {
		if got := s.Take(nil, reportsOf(uint(i+1), test.err)[0]); got != test.want {
			t.Errorf("card %d: news is %v, want %v", i+1, got, test.want)
		}
	}
}
