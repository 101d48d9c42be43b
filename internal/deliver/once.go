package deliver

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"egk/internal/sys/safefile"
)

// Once returns the receiver as a destination that delivers only one card, however
// often it is tried and wherever a run is killed. The receipt is a file that must stay.
//
// The receiver deletes its file, so that proves nothing later. Instead, the card is
// first put into the receiver's folder as a pending file with a hidden name, whose path
// the receipt then records. One rename delivers it and ends the pending file: with a
// receipt and without that file, the card has been delivered.
func (r *Receiver) Once(receipts *Dir, receipt string) Destination { return once{r, receipts, receipt} }

type once struct {
	*Receiver
	receipts *Dir
	receipt  string
}

func (o once) pendingName() string { return "." + o.receipt + ".egk-pending" }

func (o once) Deliver(_ context.Context, card Card) (string, error) {
	if err := o.receipts.Open(); err != nil {
		return "", err
	}
	delivered, err := o.settleEarlierTry()
	if err != nil || delivered {
		return "", OutputError(err)
	}
	return o.whenFree(func() (string, error) { return o.handOver(card.GDT) })
}

// handOver takes the three steps: the pending file, the receipt and the rename.
func (o once) handOver(data []byte) (path string, err error) {
	pending, err := filepath.Abs(o.dir.Path(o.pendingName()))
	if err != nil {
		return "", err
	}
	if err := o.dir.Put(o.pendingName(), data); err != nil {
		return "", err
	}
	err = o.receipts.Put(o.receipt, []byte(pending))
	if err == nil {
		path, err = o.dir.Publish(pending, o.names(), "")
	}
	if path == "" {
		_ = o.withdraw(pending) // the next try does that if it fails now
	}
	return path, err
}

// settleEarlierTry reports whether one has delivered the card, and otherwise clears up after it.
func (o once) settleEarlierTry() (delivered bool, err error) {
	content, err := o.receipts.Get(o.receipt)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	if err != nil {
		return false, err
	}
	pending := string(content)
	if filepath.Base(pending) != o.pendingName() { // the receipt is not egk's, and gets replaced
		return false, nil
	}
	// A share that is gone takes the pending file with it.
	if err := o.dir.disk.Mounts.Check(pending); err != nil {
		return false, err
	}
	_, err = os.Lstat(pending)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return true, nil
	case err != nil:
		return false, err
	default:
		return false, o.withdraw(pending)
	}
}

// withdraw takes the receipt first: alone, it would say that the card was delivered.
func (o once) withdraw(pending string) error {
	err := safefile.Remove(o.receipts.Path(o.receipt))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return safefile.Remove(pending)
}
