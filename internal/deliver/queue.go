package deliver

import (
	"context"
	"errors"
	"sync"
	"time"

	"egk/internal/lang"
	"egk/internal/sys/worker"
)

// QueueSize is how many cards may be read ahead of their delivery.
const QueueSize = 256

// ErrGivenUp reports a card that was still waiting when the queue's time was up.
var ErrGivenUp = lang.New("it was still waiting when egk ended")

// errStillWaiting is an ErrGivenUp that has no other cause.
var errStillWaiting = lang.Subtype(ErrGivenUp)

// Why a run ends with status 1 although its cards were read. Each is only ever wrapped in a sentence.
var (
	ErrUndelivered = errors.New("undelivered")
	ErrUnconfirmed = errors.New("unconfirmed")
)

// errSkipped is why the last destination has not got a card that another lacks.
var errSkipped = lang.New("another destination has not got it")

// Route is where each card goes.
type Route struct {
	Destinations []Destination
	// Last, if it is set, gets a card once all the others have it.
	Last *Destination
}

// Close lets go of what the destinations have kept open.
func (r Route) Close() {
	for _, destination := range r.Destinations {
		destination.Close()
	}
}

// Reminders returns what the closing words are to say of the destinations.
func (r Route) Reminders() (warnings []lang.Text) {
	for _, destination := range r.Destinations {
		if f, ok := destination.Sink.(*File); ok && f.lacksNames.Load() {
			warnings = append(warnings, lang.Textf(
				"%s has no column for the last name, so the new rows lack it: call one Nachname, and read these cards again",
				lang.Path(f.Path)))
		}
	}
	return warnings
}

// Report is news of a card.
type Report struct {
	Number uint
	// Destination is the one that the news is of, in all but the last report.
	Destination lang.Message
	// Saved is the path of the file that the destination has made for the card, if any.
	Saved string
	// Err is why the destination has not got the card, or nil.
	Err error
	// Done marks its last report, which names the destinations.
	Done    bool
	Reached []lang.Message
	Missed  []Miss
}

// Miss is a destination that has not got a card, or not for certain.
type Miss struct {
	Destination lang.Message
	Err         error
}

// MissedError returns the failure of a card that has these misses: an ErrUnconfirmed if it may have arrived
// at one of them, and otherwise an ErrUndelivered.
func MissedError(misses []Miss) error {
	causes := []error{ErrUndelivered}
	texts := make([]lang.Text, len(misses))
	for i, miss := range misses {
		causes = append(causes, miss.Err)
		texts[i] = lang.Textf("not delivered to %s: %v", miss.Destination, miss.Err)
		if MayHaveArrived(miss.Err) {
			causes[0] = ErrUnconfirmed
			texts[i] = lang.Textf("may have arrived at %s: %v", miss.Destination, miss.Err)
		}
	}
	return lang.Wrap(errors.Join(causes...), "%s", lang.Join(texts, "; "))
}

// Queue delivers cards, while its owner goes on reading. Each card gets exactly one
// report that is Done, and those come in order.
type Queue struct {
	lanes   []*lane
	last    lane
	cards   sync.WaitGroup
	reports chan Report
	ctx     context.Context
	giveUp  context.CancelFunc
}

// lane has the cards on their way to one destination.
type lane struct {
	turns       worker.Turns
	destination *Destination
	// stall is set once a call to the destination hangs. Each later card fails with it, untried.
	stall error
	// obstacle is what had kept a card waiting when the queue gave up.
	obstacle error
}

// NewQueue starts a queue. Its owner must take its reports until there are no more.
func NewQueue(route Route) *Queue {
	q := &Queue{last: lane{destination: route.Last}, reports: make(chan Report)}
	for _, destination := range route.Destinations {
		q.lanes = append(q.lanes, &lane{destination: &destination})
	}
	// Ctrl-C does not end a delivery: its card has been read, and may be gone.
	q.ctx, q.giveUp = context.WithCancel(context.Background())
	return q
}

// Add puts a card at the end.
func (q *Queue) Add(card Card) {
	var others sync.WaitGroup
	failures := make([]error, len(q.lanes))
	for i, l := range q.lanes {
		l.turns.Add(&others, func() { failures[i] = q.deliver(l, card) })
	}
	q.last.turns.Add(&q.cards, func() {
		others.Wait()
		outcome := Report{Number: card.Number, Done: true}
		for i, l := range q.lanes {
			outcome.add(l.destination.Timeout.Name, failures[i])
		}
		switch {
		case q.last.destination == nil:
		case outcome.Missed != nil:
			outcome.add(q.last.destination.Timeout.Name, errSkipped)
		default:
			outcome.add(q.last.destination.Timeout.Name, q.deliver(&q.last, card))
		}
		q.reports <- outcome
	})
}

func (r *Report) add(destination lang.Message, failure error) {
	if failure == nil {
		r.Reached = append(r.Reached, destination)
	} else {
		r.Missed = append(r.Missed, Miss{destination, failure})
	}
}

func (q *Queue) deliver(l *lane, card Card) error {
	saved := ""
	err := l.stall
	if err == nil {
		saved, err = l.destination.Deliver(q.ctx, card)
	}
	if errors.Is(err, ErrStalled) {
		// The next cards are not even tried, so they have not arrived.
		l.stall = givenUp(l.destination.Timeout.noAnswer())
	}
	if err != nil && q.ctx.Err() != nil && !errors.Is(err, ErrGivenUp) {
		err = l.giveUp(err)
	}
	q.reports <- Report{Number: card.Number, Destination: l.destination.Timeout.Name, Saved: saved, Err: err}
	return err
}

// giveUp returns the ErrGivenUp of a card whose delivery the end of the queue has cut short. One that was
// not tried gets the obstacle of the card before it.
func (l *lane) giveUp(ended error) error {
	if wait, hasCause := errors.AsType[worker.Interruption](ended); hasCause {
		l.obstacle = wait.Cause
	}
	if MayHaveArrived(ended) {
		return mayHaveArrived(givenUp(l.obstacle))
	}
	if MayHaveArrived(l.obstacle) {
		// That doubt is of the card before. This one gets only its words, which errors.Is does not see through.
		return givenUp(lang.Errorf("%s", lang.Textf("%v", l.obstacle)))
	}
	return givenUp(l.obstacle)
}

// givenUp returns an ErrGivenUp that has the cause, if that is not nil.
func givenUp(cause error) error {
	if cause == nil {
		return errStillWaiting
	}
	return lang.Errorf("%w: %w", ErrGivenUp, cause)
}

// HasCause reports whether a failure says more than that the queue's time was up.
func HasCause(err error) bool { return !errors.Is(err, errStillWaiting) }

// Reports returns the channel of reports. It is closed once the queue is closed and empty.
func (q *Queue) Reports() <-chan Report { return q.reports }

// Close says that no more cards will come.
func (q *Queue) Close() {
	go func() {
		q.cards.Wait()
		q.giveUp()
		close(q.reports)
	}()
}

// GiveUpAfter sets an end to all that is not delivered by then. The earliest end counts.
func (q *Queue) GiveUpAfter(limit time.Duration) { time.AfterFunc(limit, q.giveUp) }
