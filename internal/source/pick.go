package source

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"egk/internal/apdu"
	"egk/internal/egk"
	"egk/internal/pcsc"
)

// candidate is a slot with a card in it.
type candidate struct {
	reader     pcsc.Reader
	connection *Connection // nil if it could not be had
	err        error       // why it is not the one
}

// pick connects to the one insurance card among the slots. Among several it
// never guesses.
func (s *readers) pick(ctx context.Context, all []pcsc.Reader, request Request, waiting bool) (*Connection, error) {
	chosen, err := s.chosen(all)
	if err != nil {
		return nil, err
	}
	occupied := slices.DeleteFunc(slices.Clone(chosen), func(r pcsc.Reader) bool { return !r.Present })
	switch {
	case len(occupied) == 0:
		return nil, fmt.Errorf("%w in %s", apdu.ErrNoCard, names(chosen))
	case len(occupied) == 1 && (request.AnyCard || !waiting):
		return s.open(ctx, occupied[0], request, s.options.Timeout)
	}

	candidates := make([]*candidate, len(occupied))
	for i, r := range occupied {
		c := &candidate{reader: r}
		c.connection, c.err = s.open(ctx, r, request, sidePatience)
		candidates[i] = c
	}
	winner, err := choose(candidates, request.AnyCard)
	for _, c := range candidates {
		if c.connection != nil && c.connection != winner {
			c.connection.close()
		}
	}
	return winner, err
}

func choose(candidates []*candidate, anyCard bool) (*Connection, error) {
	// The first round costs an SMC-B one command that changes nothing. Only if
	// it finds no insurance card are the cards asked more.
	found := passing(candidates, egk.Glance)
	// A probe that failed in passing may hide a second patient's card.
	for _, c := range candidates {
		if c.connection != nil && egk.Transient(c.err) {
			c.err = nil
			found = append(found, passing([]*candidate{c}, egk.Glance)...)
		}
	}
	if len(found) == 0 {
		found = passing(candidates, egk.Gentle)
	}
	if len(found) == 0 && anyCard {
		found = slices.DeleteFunc(slices.Clone(candidates), func(c *candidate) bool { return !errors.Is(c.err, egk.ErrNotInsurance) })
	}
	switch len(found) {
	case 0:
		return nil, slices.MinFunc(candidates, func(a, b *candidate) int { return cmp.Compare(rank(a.err), rank(b.err)) }).err
	case 1:
		return found[0].connection, nil
	}
	var slots []pcsc.Reader
	for _, c := range found {
		slots = append(slots, c.reader)
	}
	return nil, fmt.Errorf("%w: in %s", ErrSeveralCards, names(slots))
}

// passing finds the insurance cards among the candidates that have not failed yet.
func passing(candidates []*candidate, effort egk.Effort) (passed []*candidate) {
	for _, c := range candidates {
		if c.err != nil {
			continue
		}
		id, err := c.connection.Identify(effort)
		switch {
		case id.Kind.Insurance():
			passed = append(passed, c)
		case err != nil, effort == egk.Glance:
			c.err = err
		default:
			c.err = id.Err()
		}
	}
	return passed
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
