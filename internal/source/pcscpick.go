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

// maxProbes is how often a card may fail before a search stops asking it.
const maxProbes = 2 * maxTries

// pick connects to the first insurance card that one poll of the slots shows.
func (s *pcscSearch) pick(ctx context.Context, all []pcsc.Reader) (*Connection, error) {
	chosen, err := s.source.chosen(all)
	s.update(chosen)
	switch {
	case err != nil:
		return nil, err
	case len(s.cards) == 0:
		return nil, lang.Wrap(apdu.ErrNoCard, "no card in %s", names(chosen))
	case len(s.cards) == 1 && !s.deadline.Waiting() && s.cards[0].effort == 0: // there is no choice, so the job may ask it
		c := s.cards[0]
		var connection *Connection
		connection, c.err = s.source.open(ctx, c.reader, s.access, max(s.source.options.Timeout-time.Since(c.since), busyPause))
		return connection, c.err
	}
	// A glance costs an SMC-B one command that changes nothing. Only if that finds
	// no insurance card, and no slot is busy, are the cards asked more.
	efforts := []egk.Effort{egk.Glance, egk.Gentle}
	if len(s.cards) == 1 {
		efforts = efforts[1:]
	}
	for _, effort := range efforts {
		connection := s.firstInsurance(ctx, effort)
		if connection != nil {
			return connection, nil
		}
		if s.mayWaitForBusy() {
			return nil, apdu.ErrBusy
		}
	}
	for _, c := range s.cards {
		// A card of the practice that was there all along is not the one waited for.
		waitedFor := c.arrived || len(chosen) == 1
		if s.request.AnyCard && isPracticeCard(c.err) && waitedFor {
			return s.source.open(ctx, c.reader, s.access, s.source.options.Timeout)
		}
	}
	return nil, slices.MinFunc(s.cards, func(a, b *candidate) int { return rank(a.err) - rank(b.err) }).err
}

func (s *pcscSearch) firstInsurance(ctx context.Context, effort egk.Effort) *Connection {
	for _, c := range s.cards {
		outranks := func(other *candidate) bool { return s.priority(other) < s.priority(c) && !other.ruledOut() }
		if slices.ContainsFunc(s.cards, outranks) {
			return nil
		}
		connection := s.examine(ctx, c, effort, briefBusyTimeout)
		if connection != nil {
			connection.probes = c.failures
			connection.checkOthers = s.checkBeside(c)
			return connection
		}
		if errors.Is(c.err, apdu.ErrRemoved) {
			s.noteRemoval(c)
		}
	}
	return nil
}

// examine returns a connection if the card is an insurance card. A probe that
// fails in passing is made again, as it may hide a second patient's card.
func (s *pcscSearch) examine(ctx context.Context, c *candidate, effort egk.Effort, busyTimeout time.Duration) *Connection {
	for try := 1; c.effort < effort; try++ {
		connection, id, err := s.probe(ctx, c, effort, busyTimeout)
		if connection != nil {
			return connection
		}
		c.err = cmp.Or(err, id.Err())
		switch {
		case lang.IsAny(err, apdu.ErrBusy, apdu.ErrRemoved):
			return nil
		case egk.Transient(c.err) && try == 1: // once more, with the same effort
		case err != nil:
			c.effort = egk.Exact // more would not help
		default:
			c.effort = effort
		}
	}
	return nil
}

// probe asks a card once what it is. It keeps hold only of an insurance card.
func (s *pcscSearch) probe(
	ctx context.Context, c *candidate, effort egk.Effort, busyTimeout time.Duration,
) (*Connection, egk.Identity, error) {
	a := s.access.atMost(c.size)
	connection, err := s.source.open(ctx, c.reader, a, busyTimeout)
	if err != nil {
		if egk.Transient(err) {
			c.failures = append(c.failures, err)
		}
		return nil, egk.Identity{}, err
	}
	id, err := connection.Identify(effort)
	if id.Kind.Insurance() {
		return connection, id, nil
	}
	connection.close(err)
	failure := cmp.Or(err, id.Err()) // a KVK is known only once it has been read
	if egk.Transient(failure) {
		c.failures = append(c.failures, connection.withReadSize(failure))
	}
	a.learn(connection, failure)
	c.size = a.size
	return nil, id, err
}

// checkBeside returns the check for a second patient, or nil if there is no other card.
func (s *pcscSearch) checkBeside(chosen *candidate) otherSlotsCheck {
	if len(s.cards) == 1 {
		return nil
	}
	return func(ctx context.Context) (unchecked []string, err error) {
		patients := []pcsc.Reader{chosen.reader}
		first := slices.Index(s.cards, chosen)
		for i, c := range s.cards {
			if i == first || s.priority(c) > s.priority(chosen) {
				continue
			}
			// A slot that was late gets what the chosen card has shown the reader to need, and no more.
			if i > first || errors.Is(c.err, ErrBusyOrSlow) {
				// The first may have been found only with more than a glance.
				connection := s.examine(ctx, c, max(egk.Glance, chosen.effort+1), 0)
				if connection != nil {
					connection.close(nil)
					patients = append(patients, c.reader)
					continue
				}
			}
			if !lang.IsAny(c.err, egk.ErrNotInsurance, egk.ErrNoMemoryCards, apdu.ErrMute, apdu.ErrRemoved) {
				unchecked = append(unchecked, c.reader.Name)
			}
		}
		if len(patients) > 1 {
			return nil, SeveralPatients(names(patients))
		}
		return unchecked, context.Cause(ctx)
	}
}

// rank orders failures by how likely they are those of the patient's card.
func rank(err error) int {
	switch {
	case err == nil: // the card was not asked
		return 3
	case isPracticeCard(err):
		return 2
	case errors.Is(err, egk.ErrNotInsurance):
		return 1
	default:
		return 0
	}
}
