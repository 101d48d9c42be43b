package deliver

import (
	"context"
	"time"

	"egk/internal/lang"
)

// QueueSize is how many cards may be read ahead of their delivery.
const QueueSize = 256

// ErrGivenUp reports a card that was still waiting when the queue's time was up.
var ErrGivenUp = lang.New("it was still waiting when egk ended")

// Queue delivers cards in order, while its owner goes on reading. Each card gets
// exactly one report that is Done.
type Queue struct {
	cards   chan Card
	reports chan Report
	giveUp  context.CancelCauseFunc
	timer   *time.Timer
}

// NewQueue starts a queue. Its owner must take its reports until there are no more.
func NewQueue(route Route) *Queue {
	// Ctrl-C does not end a delivery: its card has been read, and may be gone.
	ctx, giveUp := context.WithCancelCause(context.Background())
	// The spare room is for the reads that are under way when it gets full.
	q := &Queue{cards: make(chan Card, 2*QueueSize), reports: make(chan Report), giveUp: giveUp}
	go func() {
		defer close(q.reports)
		defer giveUp(nil)
		for card := range q.cards {
			err := route.Deliver(ctx, card, func(r Report) { q.reports <- r })
			if err != nil && ctx.Err() != nil {
				err = ErrGivenUp
			}
			q.reports <- Report{Number: card.Number, Slot: card.Slot, Done: true, Err: err}
		}
	}()
	return q
}

// Add puts a card at the end.
func (q *Queue) Add(card Card) { q.cards <- card }

// Full reports whether reading should wait.
func (q *Queue) Full() bool { return len(q.cards) >= QueueSize }

// Reports is closed once the queue is closed and empty.
func (q *Queue) Reports() <-chan Report { return q.reports }

// Close says that no more cards will come.
func (q *Queue) Close() { close(q.cards) }

// GiveUpAfter sets an end to all that is not delivered by then. The first call counts.
func (q *Queue) GiveUpAfter(limit time.Duration) {
	if q.timer == nil {
		q.timer = time.AfterFunc(limit, func() { q.giveUp(ErrGivenUp) })
	}
}
