package deliver

import (
	"cmp"
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"

	"egk/internal/lang"
	"egk/internal/sys/mounts"
	"egk/internal/sys/safefile"
)

// ErrUncertain reports a receipt whose folder is gone. It is only ever wrapped in a sentence.
var ErrUncertain = errors.New("uncertain")

// Once returns the receiver as a destination that delivers only one card, however
// often it is tried and wherever a run is killed. The receipt is a file that must stay.
//
// The receiver deletes its file, so that proves nothing later. Instead, the card is
// first put into the receiver's folder as a pending draft, whose path the receipt then
// records. Delivering ends the draft: with a receipt and without that draft, the card
// has been delivered. Only a kill between a link and the removal of the draft repeats it.
func (r *Receiver) Once(receipts *Dir, receipt string) Sink { return once{r, receipts, receipt} }

type once struct {
	receiver *Receiver
	receipts *Dir
	receipt  string
}

const (
	pendingEnding = ".egk-pending"
	// deliveredMark ends a receipt whose draft has stayed, although the card was delivered.
	deliveredMark = "\ndelivered"
)

func (o once) pendingName() string { return "." + o.receipt + pendingEnding }

// SweepDelivered removes the pending drafts that have outlived their delivery. No other
// may go: without its draft, a receipt says that the card was delivered.
func (r *Receiver) SweepDelivered(receipts *Dir) {
	entries, _ := os.ReadDir(r.dir.Name) // a drop folder cannot be listed
	for _, entry := range entries {
		draft := safefile.DraftOf(entry.Name())
		receipt, isPending := strings.CutSuffix(strings.TrimPrefix(draft, "."), pendingEnding)
		if !isPending {
			continue
		}
		content, _ := receipts.Get(receipt) // another transfer's is not there
		if strings.HasSuffix(string(content), deliveredMark) {
			r.dir.Draft(draft).Discard()
		}
	}
}

func (o once) Deliver(_ context.Context, card Card) (string, error) {
	delivered, err := o.settleEarlierTry()
	if err != nil || delivered {
		return "", OutputError(err)
	}
	return o.receiver.whenFree(func(names []string) (string, error) { return o.handOver(names, card.GDT) })
}

// handOver takes the three steps: the draft, the receipt and the announcement.
func (o once) handOver(names []string, data []byte) (path string, err error) {
	pending := o.receiver.dir.Draft(o.pendingName())
	draftPath, err := mounts.Absolute(pending.Path())
	if err != nil {
		return "", err
	}
	if err := pending.Write(data); err != nil {
		return "", err
	}
	err = o.receipts.Put(o.receipt, []byte(draftPath))
	if err == nil {
		path, err = pending.Announce(names)
	}
	if path == "" {
		_ = o.withdraw(pending) // the next try does that if it fails now
		return "", err
	}
	if stays, _ := pending.Exists(); stays { // if that is unknown, a repeat is the lesser harm
		err = cmp.Or(err, o.receipts.Put(o.receipt, []byte(draftPath+deliveredMark)))
	}
	return path, err
}

// settleEarlierTry reports whether one has delivered the card, and otherwise clears up after it.
func (o once) settleEarlierTry() (delivered bool, err error) {
	if has, err := o.receipts.Has(o.receipt); !has {
		return false, err
	}
	content, err := o.receipts.Get(o.receipt)
	draftPath, marked := strings.CutSuffix(string(content), deliveredMark)
	if err != nil || filepath.Base(draftPath) != o.pendingName() { // a receipt that is not egk's gets replaced
		return false, err
	}
	if marked {
		return true, nil
	}
	// A folder that this run had to make is not the one that held the draft, and must not pass for it later.
	if o.receiver.dir.made && o.receiver.delivered.IsZero() && safefile.Same(filepath.Dir(draftPath), o.receiver.dir.Name) {
		_ = os.Remove(o.receiver.dir.Name) // it stays if another sender has used it meanwhile
	}
	pending := safefile.DirOf(draftPath, o.receiver.dir.Guard).Draft(o.pendingName())
	switch exists, err := pending.Exists(); {
	case errors.Is(err, os.ErrNotExist):
		return false, lang.Wrap(ErrUncertain, "%s is not there, so egk cannot tell whether the visit of %s has arrived",
			lang.Path(filepath.Dir(draftPath)), lang.Path(o.receipts.Path(o.receipt)))
	case err != nil:
		return false, err
	case exists:
		return false, o.withdraw(pending)
	default:
		pending.Discard()
		return true, nil
	}
}

// withdraw takes a delivery back. The receipt goes first: alone, it would say that the card was delivered.
func (o once) withdraw(pending safefile.Draft) error {
	has, err := o.receipts.Has(o.receipt)
	if has {
		err = o.receipts.Remove(o.receipt)
	}
	if err == nil {
		pending.Discard()
	}
	return err
}
