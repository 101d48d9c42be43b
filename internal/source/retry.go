package source

import (
	"cmp"
	"context"
	"errors"
	"time"

	"egk/internal/apdu"
	"egk/internal/ctapi"
	"egk/internal/egk"
	"egk/internal/lang"
)

// Bounds of starting over.
const (
	maxTries = 3
	// tryPause lets the CCID driver notice a pulled card, which takes it up to 400 ms.
	tryPause  = 500 * time.Millisecond
	busyPause = 200 * time.Millisecond
	// openTime is for a terminal that cannot be opened, as its port is likelier
	// wrong than busy.
	openTime = 3 * time.Second
)

// Use connects to a card and runs job on it. After a disturbance it starts over
// from the connection, with nothing kept, so a result never mixes two cards. It
// returns the other slots that could not be asked for a second patient's card.
func Use(ctx context.Context, s Source, request Request, job func(*Connection) error) (unchecked []string, err error) {
	request.deadline = time.Now().Add(request.Wait)
	return s.settings().retry(ctx, request, s.connect, job)
}

type connectFunc func(context.Context, Request) (*Connection, error)

func (o Options) retry(ctx context.Context, request Request, connect connectFunc, job func(*Connection) error) (unchecked []string, err error) {
	var (
		busySince time.Time
		reached   bool // a card has been connected
		patient   bool // and was a patient's
	)
	for try := 1; ; {
		started := time.Now()
		request.lastTry = request.Once || try == maxTries
		c, err := connect(ctx, request)
		if err == nil {
			unchecked, err = c.run(job)
			if errors.Is(err, errCANPending) {
				request.CAN, err = request.AskCAN(ctx)
				if err != nil {
					return nil, err
				}
				continue
			}
			if request.Once {
				return unchecked, err
			}
			// From here on it is about this card, and no other will do or be waited for.
			reached, patient = true, patient || c.insurance()
			request.deadline, request.AnyCard = time.Time{}, request.AnyCard && !patient
		}
		if reached && errors.Is(err, apdu.ErrNoCard) && !errors.Is(err, ErrNoRecord) || patient && isPracticeCard(err) {
			return nil, lang.Wrap(apdu.ErrRemoved, "the card was removed during the read")
		}

		wait := tryPause
		switch {
		case errors.Is(err, apdu.ErrBusy):
			busySince, wait = cmp.Or(busySince, started), busyPause
			if time.Since(busySince) >= o.busyTime(err) {
				return nil, err
			}
		case !egk.Transient(err) || try == maxTries:
			return unchecked, err
		case c != nil: // some readers lose the card over a long answer
			try, request.Size = try+1, min(request.Size+1, egk.TinyReads)
		default:
			try++
		}
		if err := pause(ctx, wait); err != nil {
			return nil, err
		}
	}
}

func (o Options) busyTime(err error) time.Duration {
	if errors.Is(err, ctapi.ErrCannotOpen) {
		return min(o.Timeout, openTime)
	}
	return o.Timeout
}

func pause(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
