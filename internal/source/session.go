package source

import (
	"context"
	"errors"
	"slices"
	"time"

	"egk/internal/apdu"
	"egk/internal/cardimage"
	"egk/internal/egk"
	"egk/internal/lang"
	"egk/internal/pace"
	"egk/internal/record"
	"egk/internal/sys/worker"
	"egk/internal/trace"
)

// Job is work on a card. It may be run again from its start, with a new connection.
type Job[T any] func(*Connection) (T, error)

// Result is what a job gave in its last try, and what happened on the way.
type Result[T any] struct {
	Value  T
	Origin record.Source
	// Failures are those that egk got past, by asking again or by starting over.
	Failures []error
	// Unchecked names the other slots that could not be asked for a second patient's card.
	Unchecked []string
	// NeedsCAN is set if the card is contactless, and there was no CAN to open it.
	NeedsCAN bool
}

// finder gets a try its card: a search at first, and then the chosenSlot.
type finder interface {
	connect(context.Context, access) (*Connection, error)
}

// chosenSlot leads back to a card that has been chosen.
type chosenSlot interface {
	finder
	// lend lets the user pick the card up while ask runs. The card that is back in
	// the slot within the timeout is then the chosen one.
	lend(ctx context.Context, ask func() error) error
}

// Session is the work with one card, over all its jobs and tries. Once the card is
// chosen, every later try is for its slot, and no other card can take its place.
type Session struct {
	// busyTimeout is how long a card that another program holds is waited for.
	busyTimeout time.Duration
	tracer      *trace.Tracer
	request     Request
	access      access
	search      finder
	// slot leads back to the chosen card. It is nil until one is chosen.
	slot chosenSlot

	// checkOthers looks for a second patient's card. It is nil once that has been done.
	checkOthers otherSlotsCheck
	// unchecked names the slots that checkOthers could not ask.
	unchecked []string
	failures  []error
	// seen has what each try so far has read, so that a swapped card is noticed.
	seen []*cardimage.Image
}

// NewSession starts the request's time of waiting. It sends nothing yet.
func NewSession(s Direct, request Request) *Session {
	return &Session{
		busyTimeout: s.commonOptions().Timeout,
		tracer:      s.commonOptions().Tracer,
		request:     request,
		access:      request.access(),
		search:      s.search(request),
	}
}

// Use runs one job on the card that the request finds.
func Use[T any](ctx context.Context, s Direct, request Request, job Job[T]) (Result[T], error) {
	return Run(ctx, NewSession(s, request), job)
}

// Run runs a job on the session's card. After a disturbance it starts over from the
// connection, with nothing kept. The result has a value with an error too.
func Run[T any](ctx context.Context, s *Session, job Job[T]) (Result[T], error) {
	tries := tries{timeout: s.busyTimeout}
	var held error // why the last try has not got the card
	for {
		var result Result[T]
		s.access.lastTry = s.request.Once || tries.last()
		c, err := s.connect(ctx)
		err = worker.KeepCause(err, held)
		held = nil
		final := false
		if err == nil {
			result.Value, err = job(c)
			result.Origin = c.Origin
			result.NeedsCAN = c.NeedsCAN
			final = s.request.Once || c.PINSent()
			err = s.release(ctx, c, err)
		}
		wait, again := tries.after(err)
		if !again || final {
			result.Failures = s.failures
			result.Unchecked = s.unchecked
			return result, err
		}
		switch {
		case errors.Is(err, apdu.ErrBusy):
			held = err
		case c != nil:
			s.failures = append(s.failures, c.withReadSize(err))
			s.tracer.Remark(c.name, trace.NewStart, reasonOf(err))
		default:
			s.failures = append(s.failures, err)
			s.tracer.Remark("", trace.NewStart, reasonOf(err))
		}
		if err := worker.Pause(ctx, wait); err != nil {
			return Result[T]{}, worker.KeepCause(err, held)
		}
	}
}

// connect takes hold of the card, once all is settled that must be before a job.
func (s *Session) connect(ctx context.Context) (*Connection, error) {
	c, err := s.take(ctx)
	if err != nil {
		return nil, err
	}
	needsCAN, err := s.lacksCAN(c)
	// A job that cannot be taken back has to wait for the other slots to be checked.
	checkFirst := s.request.Once && s.checkOthers != nil
	if err == nil && !needsCAN && !checkFirst {
		return c, nil
	}
	// Windows resets a card that idles in a transaction, so it is let go meanwhile.
	err = s.release(ctx, c, err)
	if err == nil && needsCAN {
		err = s.slot.lend(ctx, func() error { return s.askCAN(ctx) })
	}
	if err != nil {
		return nil, err
	}
	return s.take(ctx)
}

// The ways in which a chosen card is lost.
var (
	ErrRemoved = lang.Wrap(apdu.ErrRemoved, "the card was removed during the read")
	ErrSwapped = lang.Wrap(apdu.ErrRemoved, "the card was removed during the read, and another inserted")
)

func (s *Session) take(ctx context.Context) (*Connection, error) {
	if s.slot == nil {
		c, err := s.search.connect(ctx, s.access)
		if err == nil {
			s.slot = c.slot
			s.checkOthers = c.checkOthers
		}
		return c, err
	}
	c, err := s.slot.connect(ctx, s.access)
	if lang.IsAny(err, apdu.ErrNoCard, apdu.ErrRemoved) && !lang.IsAny(err, ErrNoRecord, ErrNotBack) {
		return nil, ErrRemoved
	}
	return c, err
}

// lacksCAN reports whether the user has to be asked for the card's CAN.
func (s *Session) lacksCAN(c *Connection) (bool, error) {
	if s.request.AskCAN == nil || s.access.can != (pace.CAN{}) || c.Card == nil {
		return false, nil
	}
	if s.request.AnyCard || s.request.BlamedCard {
		return c.Card.NeedsChannel(egk.Exact)
	}
	return c.Card.NeedsChannel(egk.Glance)
}

// askCAN asks the user for the CAN. It also demands the channel from now on, so that only the CAN's own card
// will do.
func (s *Session) askCAN(ctx context.Context) (err error) {
	s.access.contactless = true
	s.access.can, err = s.request.AskCAN(ctx)
	return err
}

// release lets go of the card after a try that ended so, and returns how it counts.
// Only then are the other slots asked, so that no card is held while another is
// waited for. A job must therefore keep its result to itself.
func (s *Session) release(ctx context.Context, c *Connection, failure error) error {
	sizeBefore := s.access.size
	s.access.learn(c, failure)
	c.traceTry(sizeBefore, s.access.size)
	c.close(failure)
	s.failures = append(s.failures, c.failures()...)
	if check := s.checkOthers; check != nil {
		var err error
		s.checkOthers = nil
		s.unchecked, err = check(ctx)
		if err != nil {
			return err
		}
	}
	if s.swapped(c) && !errors.Is(failure, apdu.ErrRemoved) {
		return ErrSwapped
	}
	s.seen = append(s.seen, c.Image())
	return failure
}

// swapped reports whether another card has taken the place of the chosen one. It goes by the content, as
// CT-API and macOS do not count insertions. A mobile terminal moves on to its next record by design.
func (s *Session) swapped(c *Connection) bool {
	differs := func(earlier *cardimage.Image) bool { return !egk.MayBeSame(earlier, c.Image()) }
	return c.Card != nil && slices.ContainsFunc(s.seen, differs)
}
