package source

import (
	"context"
	"errors"
	"slices"
	"time"

	"egk/internal/apdu"
	"egk/internal/egk"
	"egk/internal/lang"
	"egk/internal/pcsc"
	"egk/internal/sys/worker"
)

// pcscSearch looks for the one insurance card among the slots of PC/SC. Among several it
// never guesses. It holds one card at a time, and remembers what each has said.
type pcscSearch struct {
	source   *pcscSource
	deadline Deadline
	request  Request
	access   access
	// cards has the slots that held a card at the last poll, the preferred first.
	cards     []*candidate
	hasPolled bool
}

// candidate is a slot with a card in it.
type candidate struct {
	reader pcsc.Reader
	// since is when the search first saw the card.
	since time.Time
	// arrived is set if the card came while the search was waiting.
	arrived bool
	// effort is how hard the card has been asked what it is.
	effort egk.Effort
	// err is why the card is not the one to read, or nil if it has not been asked.
	err error
	// size is the largest kind of read that the card's probes have not ruled out.
	size egk.ReadSize
	// failures are the disturbances that the card's probes have had.
	failures []error
	// reported is set once the user knows that the card is passed over.
	reported bool
}

// ruledOut reports whether the card has shown that it is no patient's.
func (c *candidate) ruledOut() bool {
	return errors.Is(c.err, egk.ErrNotInsurance) && !egk.Transient(c.err)
}

func (s *pcscSource) search(request Request) finder {
	return &pcscSearch{source: s, request: request, deadline: request.Deadline()}
}

func (s *pcscSearch) connect(ctx context.Context, a access) (*Connection, error) {
	s.access = a
	for {
		c, err := s.await(ctx)
		// Windows starts the service only once a reader is plugged in.
		if !errors.Is(err, pcsc.ErrNoService) || !s.deadline.Waiting() {
			return c, err
		}
		s.deadline.Announce()
		if ended := worker.Pause(ctx, reopenPause); ended != nil {
			return nil, keepObstacle(ended, err)
		}
	}
}

// await polls the slots each time that they change, until the time is up.
func (s *pcscSearch) await(ctx context.Context) (*Connection, error) {
	monitor, err := s.source.options.Devices.Service.Monitor(ctx)
	if err != nil {
		return nil, err
	}
	defer monitor.Close()
	var obstacle error // of the last poll
	for {
		all, err := monitor.Readers(ctx)
		if err != nil {
			return nil, keepObstacle(err, obstacle)
		}
		c, outcome := s.pick(ctx, all)
		if !worthWaiting(outcome) {
			return c, keepObstacle(outcome, obstacle)
		}
		obstacle = outcome
		left := min(s.deadline.Left(), relistTime)
		if errors.Is(outcome, apdu.ErrBusy) && (s.mayWaitForBusy() || left > 0) {
			left = busyPause // the end of another program's hold is no event
		}
		if left <= 0 {
			return s.fallBack(ctx, TimeUp(outcome, s.request))
		}
		s.reportPassedOver()
		s.deadline.Announce()
		if err := monitor.Wait(ctx, all, left); err != nil {
			return nil, keepObstacle(err, obstacle)
		}
	}
}

// briefHold is how long a system's own programs take for a look at each new card.
const briefHold = 2 * time.Second

// errLeftBeside is what the user is told of a card that lose has ruled out.
var errLeftBeside = lang.New("another card was removed before it was known, so this one counts only if it is inserted again")

// reportPassedOver tells the user of each card that is not taken, once.
func (s *pcscSearch) reportPassedOver() {
	for _, c := range s.cards {
		why := c.err
		isBrieflyHeld := errors.Is(why, apdu.ErrBusy) && time.Since(c.since) < briefHold+s.source.connector.slowness()
		if errors.Is(why, ErrRemoved) {
			why = errLeftBeside
		}
		if why == nil || c.reported || isBrieflyHeld || errors.Is(why, apdu.ErrRemoved) {
			continue
		}
		c.reported = true
		s.deadline.PassOver(c.reader.Name, why)
	}
}

// mayWaitForBusy reports whether a card that another program holds has time left.
func (s *pcscSearch) mayWaitForBusy() bool {
	return slices.ContainsFunc(s.cards, func(c *candidate) bool {
		limit := s.source.options.Timeout + s.source.connector.needs(c.reader.Name)
		return errors.Is(c.err, apdu.ErrBusy) && time.Since(c.since) < limit
	})
}

// update keeps what is known of the cards that have stayed in their slots.
func (s *pcscSearch) update(now []pcsc.Reader) {
	var cards []*candidate
	for _, r := range now {
		stayed := func(c *candidate) bool {
			return c.reader.Name == r.Name && r.StillHolds(c.reader) && r.Mute == c.reader.Mute
		}
		if i := slices.IndexFunc(s.cards, stayed); i >= 0 {
			cards = append(cards, s.cards[i])
		} else if s.source.occupied(r) {
			cards = append(cards, &candidate{reader: r, since: time.Now(), arrived: s.hasPolled})
		}
	}
	for _, c := range s.cards {
		if !slices.Contains(cards, c) {
			s.noteRemoval(c)
		}
	}
	for _, c := range cards {
		if egk.Transient(c.err) && len(c.failures) < maxProbes {
			c.effort = 0
		}
	}
	slices.SortStableFunc(cards, func(a, b *candidate) int { return s.priority(a) - s.priority(b) })
	s.cards = cards
	s.hasPolled = true
}

// noteRemoval notes a card that went before it was known. It may have been the patient's,
// so a card that was lying beside it, perhaps forgotten, must not take its place.
func (s *pcscSearch) noteRemoval(gone *candidate) {
	if gone.ruledOut() || gone.reader.Mute || errors.Is(gone.err, ErrRemoved) {
		return
	}
	for _, c := range s.cards {
		if s.priority(c) >= s.priority(gone) {
			c.err = ErrRemoved
			c.effort = egk.Exact
		}
	}
}

// priority ranks a card, with 0 first. An inserted card comes before a contactless one, which in a
// dual-interface reader may be the very same. With a CAN it is the other way round.
func (s *pcscSearch) priority(c *candidate) int {
	if c.reader.Contactless() != s.request.contactless() {
		return 1
	}
	return 0
}

// fallBack ends a search whose time is up. The failure stands, unless the request settles for another card.
func (s *pcscSearch) fallBack(ctx context.Context, failure error) (*Connection, error) {
	var others []pcsc.Reader
	var unchecked []string
	for _, c := range s.cards {
		isBlamed := errors.Is(failure, c.err)
		if errors.Is(c.err, egk.ErrNotInsurance) && (s.request.AnyCard || (s.request.BlamedCard && isBlamed)) {
			others = append(others, c.reader)
		} else if errors.Is(c.err, apdu.ErrBusy) {
			unchecked = append(unchecked, c.reader.Name)
		}
	}
	mayBeThePatients := lang.IsAny(failure, apdu.ErrRemoved, apdu.ErrTransmission, apdu.ErrReset)
	if len(others) == 0 || mayBeThePatients {
		if errors.Is(failure, apdu.ErrBusy) {
			return nil, waitedOut{failure}
		}
		return nil, failure
	}
	if len(others) > 1 && s.request.AnyCard {
		return nil, lang.Wrap(ErrSeveralCards, "there is more than one card to choose from: in %s", names(others))
	}
	connection, err := s.source.open(ctx, others[0], s.access, s.source.options.Timeout)
	if err == nil {
		connection.checkOthers = func(context.Context) ([]string, error) { return unchecked, nil }
	}
	return connection, err
}
