package source

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"egk/internal/apdu"
	"egk/internal/egk"
	"egk/internal/pcsc"
	"egk/internal/record"
)

// Why no slot can be chosen.
var (
	ErrNoSuchReader = errors.New("no reader matches")
	ErrSeveralCards = errors.New("there is more than one card to choose from")
)

// sidePatience is how long a slot that another program holds may delay the others.
const sidePatience = time.Second

type readers struct {
	service  Service
	selector string
	options  Options
}

// PCSC takes cards from the system's readers: all of them, or those that
// selector names by index or by part of the name.
func PCSC(selector string, options Options) Source {
	return NewReaders(systemService{options.Timeout}, selector, options)
}

// NewReaders is PCSC for any service.
func NewReaders(service Service, selector string, options Options) Source {
	return &readers{service: service, selector: selector, options: options}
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
		return nil, fmt.Errorf("%w %q among %s", ErrNoSuchReader, s.selector, names(all))
	}
	return matches, nil
}

func names(list []pcsc.Reader) string {
	quoted := make([]string, len(list))
	for i, r := range list {
		quoted[i] = strconv.Quote(r.Name)
	}
	return strings.Join(quoted, ", ")
}

func (s *readers) Slots(ctx context.Context) ([]Slot, error) {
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
			slot.ATR = r.ATR
			slot.describe(s.open(ctx, r, Request{}, sidePatience))
		}
		slots = append(slots, slot)
	}
	return slots, err
}

func (s *readers) connect(ctx context.Context, request Request, deadline time.Time) (*Connection, error) {
	for {
		c, err := s.await(ctx, request, deadline)
		// Windows starts the service only once a reader is plugged in.
		if !errors.Is(err, pcsc.ErrNoService) || time.Now().After(deadline) {
			return c, err
		}
		if err := pause(ctx, reopenPause); err != nil {
			return nil, err
		}
	}
}

// relistTime bounds one wait, for systems that do not announce a new reader.
const relistTime = 2 * time.Second

// await looks at the slots each time that they change, until the deadline.
func (s *readers) await(ctx context.Context, request Request, deadline time.Time) (*Connection, error) {
	monitor, err := s.service.Monitor(ctx)
	if err != nil {
		return nil, err
	}
	defer monitor.Close()
	var (
		seen    []pcsc.Reader
		outcome error
	)
	for {
		all, err := monitor.Readers(ctx)
		if err != nil {
			return nil, err
		}
		if outcome == nil || errors.Is(outcome, apdu.ErrBusy) || !slices.EqualFunc(all, seen, unchanged) {
			var c *Connection
			c, outcome = s.pick(ctx, all, request, time.Until(deadline) > 0)
			if !worthWaiting(outcome) {
				return c, outcome
			}
		}
		left := time.Until(deadline)
		if left <= 0 {
			return nil, timeUp(outcome, request)
		}
		if err := monitor.Wait(ctx, all, min(left, relistTime)); err != nil {
			return nil, err
		}
		seen = all
	}
}

func unchanged(a, b pcsc.Reader) bool {
	return a.Name == b.Name && a.Present == b.Present && a.Events == b.Events
}

// worthWaiting reports whether another card or reader would end an error.
func worthWaiting(err error) bool {
	return slices.ContainsFunc([]error{
		apdu.ErrNoCard, apdu.ErrMute, apdu.ErrRemoved, apdu.ErrBusy,
		egk.ErrNotInsurance, egk.ErrNoMemoryCards, pcsc.ErrNoReader, ErrNoSuchReader,
	}, func(target error) bool { return errors.Is(err, target) })
}

// timeUp does not blame the practice's own card for a patient's that never came.
func timeUp(err error, request Request) error {
	if request.Wait > 0 && isPracticeCard(err) {
		return fmt.Errorf("%w was inserted within %v", apdu.ErrNoCard, request.Wait)
	}
	return err
}

func (s *readers) open(ctx context.Context, r pcsc.Reader, request Request, patience time.Duration) (*Connection, error) {
	card, err := s.service.Connect(ctx, r, min(patience, s.options.Timeout))
	if err != nil {
		if r.Mute && errors.Is(err, apdu.ErrTransmission) {
			err = apdu.ErrMute
		}
		return nil, err
	}
	return s.options.newConnection(wire{
		Transmitter: card.Transmitter(ctx),
		origin:      record.Source{Kind: KindPCSC, Name: r.Name},
		slot:        r.Name,
		atr:         r.ATR,
		memory:      card.Raw() || memoryCardATR(r.ATR),
		release:     card.Close,
	}, request), nil
}

// memoryCardATR recognises what readers make of a memory card's four bytes of
// answer: those alone, those behind 3B 04, or the form of PC/SC part 3.
func memoryCardATR(atr []byte) bool {
	return len(atr) == 4 && atr[0] != 0x3B || bytes.HasPrefix(atr, []byte{0x3B, 0x04}) ||
		bytes.Contains(atr, []byte{0x13, 0x10, 0x91}) || bytes.Contains(atr, []byte{0xA0, 0x00, 0x00, 0x03, 0x06})
}
