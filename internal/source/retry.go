package source

import (
	"context"
	"errors"
	"fmt"
	"time"

	"egk/internal/apdu"
	"egk/internal/egk"
)

// Bounds of starting over.
const (
	maxAttempts = 3
	busyTime    = 3 * time.Second
	busyPause   = 200 * time.Millisecond
)

// Use connects to a card and runs job on it. After a disturbance it starts over
// from the connection, with nothing kept, so a result never mixes two cards.
func Use(ctx context.Context, s Source, request Request, job func(*Connection) error) error {
	deadline := time.Now().Add(request.Wait)
	return retry(ctx, request, func(request Request) (*Connection, error) { return s.connect(ctx, request, deadline) }, job)
}

func retry(ctx context.Context, request Request, connect func(Request) (*Connection, error), job func(*Connection) error) error {
	var busySince time.Time
	for attempt := 1; ; {
		started := time.Now()
		request.lastTry = request.Once || attempt == maxAttempts
		c, err := connect(request)
		if err == nil {
			err = job(c)
			c.close()
			if request.Once {
				return err
			}
		}
		switch {
		case errors.Is(err, apdu.ErrBusy):
			if busySince.IsZero() {
				busySince = started
			}
			if time.Since(busySince) > busyTime {
				return err
			}
			if err := pause(ctx, busyPause); err != nil {
				return err
			}
		case egk.Transient(err) && attempt < maxAttempts:
			// Some readers lose the card over a command with extended length.
			attempt, request.Short = attempt+1, request.Short || c != nil
		case attempt > 1 && errors.Is(err, apdu.ErrNoCard) && !errors.Is(err, ErrNoRecord):
			return fmt.Errorf("%w during the read", apdu.ErrRemoved)
		default:
			return err
		}
	}
}

func pause(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
