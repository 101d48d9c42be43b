package cli

import (
	"context"
	"crypto/sha256"

	"github.com/spf13/cobra"

	"egk/internal/apdu"
	"egk/internal/egk"
	"egk/internal/lang"
	"egk/internal/source"
)

type pinFlags struct {
	*console
	wanted, allowLastTry bool
}

func (c *console) addPINFlags(cmd *cobra.Command) *pinFlags {
	p := pinFlags{console: c}
	cmd.Flags().BoolVar(&p.wanted, "pin", false, "ask for the cardholder's PIN, or take it from one line of stdin")
	cmd.Flags().BoolVar(&p.allowLastTry, "force", false, "with --pin, spend even the last try")
	return &p
}

// unlocked runs job with the PIN verified; closing the connection locks the card
// again. The card is let go while the PIN is typed, as Windows resets one that
// idles in a transaction.
func (p *pinFlags) unlocked(ctx context.Context, src source.Source, request source.Request, job func(*source.Connection) error) error {
	var (
		status egk.PINStatus
		first  [sha256.Size]byte
		pin    egk.PIN
	)
	_, err := source.Use(ctx, src, request, func(card *source.Connection) (err error) {
		inserted, ok := card.Medium.(*egk.Card)
		if !ok {
			return egk.ErrNoPIN
		}
		status, err = inserted.PINStatus()
		if err == nil {
			first, err = inserted.Fingerprint()
		}
		request.Size = inserted.ReadSize() // there will be no second try to find it
		return err
	})
	if err != nil {
		return err
	}
	if status.Open() {
		return p.use(ctx, src, request, job)
	}
	if err := status.MayTry(p.allowLastTry); err != nil {
		return err
	}
	pin, err = p.askPIN(ctx, status)
	if err != nil {
		return err
	}

	request.Wait, request.Once = 0, true
	return p.use(ctx, src, request, func(card *source.Connection) error {
		inserted, ok := card.Medium.(*egk.Card)
		if !ok {
			return egk.ErrNoPIN
		}
		if now, err := inserted.Fingerprint(); err != nil {
			return err
		} else if now != first {
			return lang.Wrap(apdu.ErrRemoved, "the card was removed and another inserted, so the PIN was not sent")
		}
		if err := inserted.Unlock(pin, p.allowLastTry); err != nil {
			return err
		}
		return job(card)
	})
}

func (c *console) askPIN(ctx context.Context, status egk.PINStatus) (egk.PIN, error) {
	line, err := c.askSecret(ctx, lang.Textf("Cardholder's PIN (%v):", status))
	if err != nil {
		return egk.PIN{}, err
	}
	return egk.ParsePIN(line)
}
