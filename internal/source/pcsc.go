package source

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"egk/internal/apdu"
	"egk/internal/egk"
	"egk/internal/lang"
	"egk/internal/pcsc"
	"egk/internal/record"
)

// Why no slot can be chosen.
var (
	ErrNoSuchReader = lang.New("no reader matches")
	ErrSeveralCards = lang.New("there is more than one card to choose from")
	// ErrNoProtocol is the apdu.ErrMute of a processor card that has sent its ATR.
	ErrNoProtocol = lang.Wrap(apdu.ErrMute, "the card does not answer after its first bytes")
)

type readers struct {
	service  Service
	selector string
	Options
}

// PCSC takes cards from the system's readers: all of them, or those that
// selector names by index or by part of the name.
func PCSC(selector string, options Options) Source {
	return NewReaders(systemService{&pcsc.Service{Timeout: options.Timeout}}, selector, options)
}

// NewReaders is PCSC for any service.
func NewReaders(service Service, selector string, options Options) Source {
	return &readers{service: service, selector: selector, Options: options}
}

func (*readers) Close() {}

// chosen applies the selector. It fails rather than return no reader.
func (s *readers) chosen(all []pcsc.Reader) ([]pcsc.Reader, error) {
	if len(all) == 0 {
		return nil, pcsc.ErrNoReader
	}
	// A longer number is a model's, as in "SCR 3310".
	index, err := strconv.ParseUint(s.selector, 10, 8)
	isIndex := err == nil && len(s.selector) <= 2
	var matches []pcsc.Reader
	for i, r := range all {
		switch {
		case isIndex && i == int(index), r.Name == s.selector:
			return all[i : i+1], nil
		case !isIndex && strings.Contains(strings.ToLower(r.Name), strings.ToLower(s.selector)):
			matches = append(matches, r)
		}
	}
	if matches == nil {
		return nil, lang.Wrap(ErrNoSuchReader, "no reader matches %q among %s", s.selector, names(all))
	}
	return matches, nil
}

// occupied reports whether a slot holds a card that counts. Windows' virtual
// ones do only where the user has named the reader.
func (s *readers) occupied(r pcsc.Reader) bool {
	return r.Present && (s.selector != "" || !r.Virtual())
}

func names(list []pcsc.Reader) string {
	quoted := make([]string, len(list))
	for i, r := range list {
		quoted[i] = strconv.Quote(r.Name)
	}
	return strings.Join(quoted, ", ")
}

func (s *readers) Slots(ctx context.Context, identify bool) ([]Slot, error) {
	monitor, err := s.service.Monitor(ctx)
	if err != nil {
		return nil, err
	}
	defer monitor.Close()
	all, err := monitor.Readers(ctx)
	if err != nil {
		return nil, err
	}
	chosen, err := s.chosen(all)
	var slots []Slot
	for _, r := range chosen {
		slot := Slot{Index: slices.IndexFunc(all, func(other pcsc.Reader) bool { return other.Name == r.Name }), Name: r.Name}
		if r.Present {
			slot.ATR, slot.Virtual = r.ATR, !s.occupied(r)
		}
		if identify && s.occupied(r) {
			slot.describe(s.open(ctx, r, Request{}, sidePatience))
		}
		slots = append(slots, slot)
	}
	return slots, err
}

func (s *readers) connect(ctx context.Context, request Request) (*Connection, error) {
	for {
		c, err := s.await(ctx, request)
		// Windows starts the service only once a reader is plugged in.
		if !errors.Is(err, pcsc.ErrNoService) || !request.waiting() {
			return c, err
		}
		if err := pause(ctx, reopenPause); err != nil {
			return nil, err
		}
	}
}

// relistTime bounds one wait, for systems that do not announce a new reader.
const relistTime = 2 * time.Second

// await looks at the slots each time that they change, until the time is up.
func (s *readers) await(ctx context.Context, request Request) (*Connection, error) {
	monitor, err := s.service.Monitor(ctx)
	if err != nil {
		return nil, err
	}
	defer monitor.Close()
	search := s.newSearch(request)
	for {
		all, err := monitor.Readers(ctx)
		if err != nil {
			return nil, err
		}
		c, outcome := search.pick(ctx, all)
		if !worthWaiting(outcome) {
			return c, outcome
		}
		left := min(time.Until(request.deadline), relistTime)
		if errors.Is(outcome, apdu.ErrBusy) && (search.mayWaitForBusy() || left > 0) {
			left = busyPause // the end of another program's hold is no event
		}
		if left <= 0 {
			return search.settle(ctx, timeUp(outcome, request))
		}
		if err := monitor.Wait(ctx, all, left); err != nil {
			return nil, err
		}
	}
}

// worthWaiting reports whether another card or reader would end an error.
func worthWaiting(err error) bool {
	return isAny(err, apdu.ErrNoCard, apdu.ErrMute, apdu.ErrRemoved, apdu.ErrBusy,
		egk.ErrNotInsurance, egk.ErrNoMemoryCards, pcsc.ErrNoReader, ErrNoSuchReader)
}

func isAny(err error, targets ...error) bool {
	return slices.ContainsFunc(targets, func(target error) bool { return errors.Is(err, target) })
}

// timeUp does not blame the practice's own card for a patient's that never came.
func timeUp(err error, request Request) error {
	if request.Wait > 0 && isPracticeCard(err) {
		return lang.Wrap(apdu.ErrNoCard, "no card was inserted within %v", request.Wait)
	}
	return err
}

func (s *readers) open(ctx context.Context, r pcsc.Reader, request Request, patience time.Duration) (*Connection, error) {
	card, err := s.service.Connect(ctx, r, min(patience, s.Timeout))
	switch {
	case r.Mute && errors.Is(err, apdu.ErrTransmission):
		return nil, apdu.ErrMute
	case errors.Is(err, apdu.ErrMute) && !r.Mute && len(r.ATR) > 0 && !r.MemoryCard():
		return nil, ErrNoProtocol
	case err != nil:
		return nil, err
	}
	return s.newConnection(wire{
		Transmitter: card.Transmitter(ctx),
		origin:      record.Source{Kind: KindPCSC, Name: r.Name},
		slot:        r.Name,
		atr:         r.ATR,
		memory:      r.MemoryCard(),
		field:       r.Contactless(),
		release:     card.Close,
	}, request), nil
}
