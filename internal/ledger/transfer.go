package ledger

import (
	"egk/internal/lang"
	"egk/internal/source"
	"egk/internal/trace"
	"egk/internal/transfer"
)

// Transfer accounts for the records of a mobile terminal. Two visits to one patient are no double.
type Transfer struct {
	audience Audience
	tracer   *trace.Tracer
	ledger   Ledger
	// last is the record that was saved last. It is pending, as erasing it may yet fail.
	last *Entry
}

// NewTransfer returns the account of one transfer.
func NewTransfer(audience Audience, tracer *trace.Tracer) *Transfer {
	return &Transfer{audience: audience, tracer: tracer, ledger: Ledger{Lists: audience.WantsList()}}
}

// Saved enters a record that is on the disk, and tells of it.
func (t *Transfer) Saved(v transfer.Visit) {
	t.closeLast()
	e := &Entry{}
	e.SetHolder(v.Holder)
	e.Note(Warning, v.Warnings...)
	e.Note(Loss, v.Losses...)
	t.ledger.Add(e)
	t.last = e

	c := t.audience.Console
	if t.audience.Shows().Names && e.holder != "" {
		c.Say("record %d: saved %s (%s)", e.Number, v.Path, e.holder)
	} else {
		c.Say("record %d: saved %s", e.Number, v.Path)
	}
	for _, reason := range e.Reasons() {
		c.Say("warning: record %d: %s", e.Number, reason.Text)
	}
	t.tracer.Warnings(e.Number, e.Reasons().Texts()...)
	t.tracer.Result("", e.Number, trace.Outcome{})
}

func (t *Transfer) closeLast() {
	if t.last != nil {
		t.ledger.close(t.last)
		t.last = nil
	}
}

// Emptied gives the closing words of a transfer that has come to its end.
func (t *Transfer) Emptied() {
	t.closeLast()
	t.audience.list(&t.ledger, recordNoun)
	last := lang.Textf("records transferred: %d; the terminal is empty", t.ledger.cards)
	omission := source.StoredExpiry
	if t.ledger.cards == 0 {
		last = lang.Textf("records transferred: 0; the terminal is empty, or locked: " +
			"if it should hold records, unlock it with its PIN")
		omission = "whether the terminal is empty or only locked, as some answer the same to both"
	}
	t.tracer.Omit(omission)
	t.audience.Console.Say("%s", last)
	t.audience.List.Add(last)
}

// Stopped gives the closing words of a transfer that has failed, perhaps with a record in hand.
func (t *Transfer) Stopped(err error, inHand transfer.Visit) {
	saved := t.ledger.cards
	switch inHand.Number {
	case 0:
	case saved: // it could not be erased
		t.last.Fail(err)
	default:
		e := &Entry{}
		e.SetHolder(inHand.Holder)
		e.Fail(err)
		t.ledger.Add(e)
	}
	t.closeLast()
	if inHand.Number != 0 {
		t.tracer.Result("", inHand.Number, t.audience.Console.Situation.Outcome(err))
	}
	if t.ledger.cards > 0 {
		t.audience.list(&t.ledger, recordNoun)
		t.audience.tell(lang.Textf("records saved before the transfer stopped: %d", saved))
	}
}
