package source

import (
	"context"
	"crypto/sha256"

	"egk/internal/apdu"
	"egk/internal/egk"
	"egk/internal/lang"
)

// PINRequest says where the cardholder's PIN comes from.
type PINRequest struct {
	Ask          func(egk.PINStatus) (egk.PIN, error)
	AllowLastTry bool
}

// lockState is a card's PIN, and what tells the card from another.
type lockState struct {
	status      egk.PINStatus
	fingerprint [sha256.Size]byte
}

// RunUnlocked is Run with the PIN verified. Letting go of the card locks it again.
// It is let go while the PIN is typed, too, and must be the same afterwards.
func RunUnlocked[T any](ctx context.Context, s *Session, request PINRequest, job Job[T]) (Result[T], error) {
	before, err := Run(ctx, s, readLock)
	if err != nil {
		return Result[T]{}, err
	}
	lock := before.Value
	if lock.status.Open() {
		return Run(ctx, s, job)
	}
	if err := lock.status.MayTry(request.AllowLastTry); err != nil {
		return Result[T]{}, err
	}
	var pin egk.PIN
	err = s.slot.lend(ctx, func() (err error) {
		pin, err = request.Ask(lock.status)
		return err
	})
	if err != nil {
		return Result[T]{}, err
	}
	return Run(ctx, s, func(c *Connection) (none T, err error) {
		if err := lock.open(c, pin, request.AllowLastTry); err != nil {
			return none, err
		}
		return job(c)
	})
}

func readLock(c *Connection) (lock lockState, err error) {
	if c.Card == nil {
		return lock, egk.ErrNoPIN
	}
	lock.status, err = c.Card.PINStatus()
	if err == nil {
		lock.fingerprint, err = c.Card.Fingerprint()
	}
	return lock, err
}

func (l lockState) open(c *Connection, pin egk.PIN, allowLastTry bool) error {
	if c.Card == nil {
		return egk.ErrNoPIN
	}
	now, err := c.Card.Fingerprint()
	if err != nil {
		return err
	}
	if now != l.fingerprint {
		return lang.Wrap(apdu.ErrRemoved, "the card was removed and another inserted, so the PIN was not sent")
	}
	return c.Card.Unlock(pin, allowLastTry)
}
