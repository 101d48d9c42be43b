package apdulog

import (
	"errors"
	"slices"
	"time"

	"egk/internal/egk"
	"egk/internal/lang"
	"egk/internal/record"
)

// outcome is how the read of one card ended. At most one of fault and doubt is set.
type outcome struct {
	card     *draft
	fault    *Fault
	doubt    error // why the log does not tell
	warnings record.Warnings
}

// Why a log does not tell.
var (
	errEncrypted = lang.New("the commands are encrypted")
	errNoRead    = lang.New("the log does not read an insurance card's master data")
)

// judge makes the checks of egk read on what the log holds of an insurance card,
// and blames a command only for what is then missing.
func (d *draft) judge(now time.Time) outcome {
	o := outcome{card: d}
	r, err := record.Decode(d.image, record.Options{Now: now})
	if d.isKVK() && d.files[egk.FileKVK].hidden { // an image without its memory would pass for an eGK's
		err = egk.ErrSkipped
	}
	goals := []goal{goalPACE, goalPIN, goalErase}
	if err == nil {
		o.warnings = r.Warnings
		if d.image.Mobile && r.Warnings.Has(record.GVDMissing) {
			goals = append(goals, goal{file: egk.FileGVD})
		}
	}
	for _, f := range d.required() {
		if d.received(f) {
			continue
		}
		goals = append(goals, goal{file: f})
		if f == egk.FileStatusVD { // many programs do without it
			continue
		}
		goals = append(goals, goalHCA, goalAnswer)
		if o.doubt == nil {
			o.doubt = d.gap(f)
		}
	}
	for _, g := range goals {
		o.fault = earlier(o.fault, d.attempts.failure(g))
	}
	// A refusal fails the checks too, but its command says more.
	_, damaged := errors.AsType[egk.DamageError](err)
	isOfContent := damaged || errors.Is(err, egk.ErrUpdateInterrupted) || errors.Is(err, egk.ErrUnknownVersion)
	if o.fault == nil || isOfContent {
		o.fault = earlier(o.fault, d.locate(err))
	}
	if o.fault != nil {
		o.doubt = nil
	}
	return o
}

func (d *draft) required() []*egk.File {
	if d.isKVK() {
		return egk.RequiredFiles(egk.KVK)
	}
	return egk.RequiredFiles(egk.EGK)
}

// received reports whether a file came. Of a redacted one, only the commands tell.
func (d *draft) received(f *egk.File) bool {
	if p := d.files[f]; p != nil && p.hidden {
		return d.attempts.failure(goal{file: f}) == nil
	}
	_, err := f.Content(d.image)
	return err == nil
}

func (d *draft) gap(f *egk.File) error {
	switch {
	case d.encrypted:
		return errEncrypted
	case d.files[f] != nil:
		return lang.Errorf("the log holds only a part of %s", f.Name)
	default:
		return lang.Errorf("the log does not hold %s", f.Name)
	}
}

// locate finds the command that brought the data at which a check has failed.
func (d *draft) locate(err error) *Fault {
	if err == nil || errors.Is(err, egk.ErrSkipped) {
		return nil
	}
	suspects := []*egk.File{egk.FileKVK, egk.FileStatusVD, egk.FilePD}
	if damage, ok := errors.AsType[egk.DamageError](err); ok {
		suspects = []*egk.File{damage.File}
	} else if _, unknown := egk.GenerationOf(d.image); unknown != nil && !d.image.Quick && !d.image.Mobile {
		suspects = []*egk.File{egk.FileVersion2, egk.FileVersion}
	}
	if i := slices.IndexFunc(suspects, func(f *egk.File) bool { return d.files[f] != nil }); i >= 0 {
		return &Fault{Position: d.files[suspects[i]].first, Err: err, goal: goal{step: "pass the checks", file: suspects[i]}}
	}
	return &Fault{Position: d.last, Err: err}
}

func earlier(a, b *Fault) *Fault {
	if a == nil || (b != nil && b.Position.Number < a.Position.Number) {
		return b
	}
	return a
}

// mendedBy reports whether a later read, which may be of the same card, got further.
func (o outcome) mendedBy(later outcome) bool {
	if !o.card.mayBe(later.card) || len(o.card.image.Deactivated) > 0 {
		return false
	}
	if o.fault == nil || o.fault.goal == goalAnswer || o.fault.goal == goalApplication {
		isSound := later.fault == nil && later.doubt == nil
		gotFurther := later.card.progress() > o.card.progress() || len(later.card.files) > len(o.card.files)
		return isSound || gotFurther
	}
	return slices.Contains(later.card.attempts.achieved, o.fault.goal) && later.card.attempts.failure(o.fault.goal) == nil
}
