package source

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"egk/internal/apdu"
	"egk/internal/egk"
	"egk/internal/lang"
	"egk/internal/pcsc"
)

// sidePatience is how long a slot that another program holds may delay the others.
const sidePatience = time.Second

// search looks for the one insurance card among the slots. Among several it never
// guesses. It holds one card at a time, and asks none the same twice.
type search struct {
	*readers
	request Request
	started time.Time
	cards   []*candidate // as of the last look, the preferred first
	looked  bool
}

// candidate is a slot with a card in it.
type candidate struct {
	pcsc.Reader
	arrived bool       // during the wait
	effort  egk.Effort // that has been spent on it
	err     error      // why it is not the one
}

func (s *readers) newSearch(request Request) *search {
	return &search{readers: s, request: request, started: time.Now()}
}

// mayWaitForBusy reports whether a slot that another program holds has time left.
func (s *search) mayWaitForBusy() bool { return time.Since(s.started) < s.Timeout }

// update keeps what is known of the cards that have stayed in their slots.
func (s *search) update(now []pcsc.Reader) {
	var cards []*candidate
	for _, r := range now {
		i := slices.IndexFunc(s.cards, func(c *candidate) bool { return c.Name == r.Name && r.StillHolds(c.Reader) && r.Mute == c.Mute })
		if i >= 0 {
			cards = append(cards, s.cards[i])
		} else if s.occupied(r) {
			cards = append(cards, &candidate{Reader: r, arrived: s.looked})
		}
	}
	slices.SortStableFunc(cards, func(a, b *candidate) int { return cmp.Compare(s.tier(a), s.tier(b)) })
	s.cards, s.looked = cards, true
}

// tier puts an inserted card before a contactless one, which in a dual-interface
// reader may be the very same. With a CAN it is the other way round.
func (s *search) tier(c *candidate) int {
	if c.Contactless() != s.request.contactless() {
		return 1
	}
	return 0
}

// pick connects to the first insurance card.
func (s *search) pick(ctx context.Context, all []pcsc.Reader) (*Connection, error) {
	chosen, err := s.chosen(all)
	s.update(chosen)
	switch {
	case err != nil:
		return nil, err
	case len(s.cards) == 0:
		return nil, lang.Wrap(apdu.ErrNoCard, "no card in %s", names(chosen))
	case len(s.cards) == 1 && !s.request.waiting() && s.cards[0].effort == 0:
		c := s.cards[0]
		var connection *Connection
		connection, c.err = s.open(ctx, c.Reader, s.request, max(s.Timeout-time.Since(s.started), busyPause))
		return connection, c.err
	}
	// A glance costs an SMC-B one command that changes nothing. Only if that finds
	// no insurance card, and no slot is busy, are the cards asked more.
	efforts := []egk.Effort{egk.Glance, egk.Gentle}
	if len(s.cards) == 1 {
		efforts = efforts[1:]
	}
	for _, effort := range efforts {
		for i, c := range s.cards {
			if c.Contactless() && s.tier(c) > 0 && anyBusy(s.cards[:i]) && s.mayWaitForBusy() {
				break // the busy card may be this one, on its contacts
			}
			if connection := s.examine(ctx, c, effort); connection != nil {
				return s.choose(ctx, c, connection)
			}
		}
		if anyBusy(s.cards) && s.mayWaitForBusy() {
			return nil, apdu.ErrBusy
		}
	}
	// A card of the practice that was there all along is not the one waited for.
	for _, c := range s.cards {
		if s.request.AnyCard && isPracticeCard(c.err) && (c.arrived || len(chosen) == 1) {
			return s.open(ctx, c.Reader, s.request, s.Timeout)
		}
	}
	return nil, slices.MinFunc(s.cards, func(a, b *candidate) int { return cmp.Compare(rank(a.err), rank(b.err)) }).err
}

func anyBusy(cards []*candidate) bool {
	return slices.ContainsFunc(cards, func(c *candidate) bool { return errors.Is(c.err, apdu.ErrBusy) })
}

// examine returns a connection if the card is an insurance card. A probe that
// fails in passing is made again, as it may hide a second patient's card.
func (s *search) examine(ctx context.Context, c *candidate, effort egk.Effort) *Connection {
	for try := 1; c.effort < effort; try++ {
		var id egk.Identity
		connection, err := s.open(ctx, c.Reader, s.request, sidePatience)
		if err == nil {
			id, err = connection.Identify(effort)
			if id.Kind.Insurance() {
				return connection
			}
			connection.close(err)
		}
		c.err = cmp.Or(err, id.Err())
		switch {
		case errors.Is(err, apdu.ErrBusy), errors.Is(err, apdu.ErrRemoved):
			return nil
		case egk.Transient(c.err) && try == 1:
		case err != nil:
			c.effort = egk.Exact // more would not help
		default:
			c.effort = effort
		}
	}
	return nil
}

// choose takes a card unless there is a second. A job that cannot be taken back
// has to wait for that to be known.
func (s *search) choose(ctx context.Context, chosen *candidate, connection *Connection) (*Connection, error) {
	if len(s.cards) == 1 {
		return connection, nil
	}
	connection.rivals = func() ([]string, error) { return s.rivalsOf(ctx, chosen) }
	if !s.request.Once {
		return connection, nil
	}
	unchecked, err := connection.run(func(*Connection) error { return nil })
	if err != nil {
		return nil, err
	}
	return s.reopen(ctx, chosen.Reader, unchecked)
}

// reopen connects to a card once all the others have been seen to.
func (s *search) reopen(ctx context.Context, r pcsc.Reader, unchecked []string) (*Connection, error) {
	connection, err := s.open(ctx, r, s.request, s.Timeout)
	if err == nil {
		connection.rivals = func() ([]string, error) { return unchecked, nil }
	}
	return connection, err
}

func (s *search) rivalsOf(ctx context.Context, chosen *candidate) (unchecked []string, err error) {
	patients, first := []pcsc.Reader{chosen.Reader}, slices.Index(s.cards, chosen)
	for i, c := range s.cards {
		if i == first || s.tier(c) > s.tier(chosen) {
			continue
		}
		if i > first {
			// The first may have been found only with more than a glance.
			if connection := s.examine(ctx, c, max(egk.Glance, chosen.effort+1)); connection != nil {
				connection.close(nil)
				patients = append(patients, c.Reader)
				continue
			}
		}
		if !isAny(c.err, egk.ErrNotInsurance, egk.ErrNoMemoryCards, apdu.ErrMute, apdu.ErrRemoved) {
			unchecked = append(unchecked, c.Name)
		}
	}
	if len(patients) > 1 {
		return nil, lang.Errorf("%w: in %s", ErrSeveralCards, names(patients))
	}
	return unchecked, context.Cause(ctx)
}

// settle is for when the time is up: a request for any card takes the one that
// there is, and otherwise failure stands.
func (s *search) settle(ctx context.Context, failure error) (*Connection, error) {
	var others []pcsc.Reader
	var unchecked []string
	for _, c := range s.cards {
		if errors.Is(c.err, egk.ErrNotInsurance) {
			others = append(others, c.Reader)
		} else if errors.Is(c.err, apdu.ErrBusy) {
			unchecked = append(unchecked, c.Name)
		}
	}
	switch {
	case !s.request.AnyCard || len(others) == 0:
		return nil, failure
	case len(others) > 1:
		return nil, lang.Errorf("%w: in %s", ErrSeveralCards, names(others))
	}
	return s.reopen(ctx, others[0], unchecked)
}

// rank orders failures by how likely they are those of the patient's card.
func rank(err error) int {
	switch {
	case isPracticeCard(err):
		return 2
	case errors.Is(err, egk.ErrNotInsurance):
		return 1
	default:
		return 0
	}
}
