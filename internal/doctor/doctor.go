// Package doctor checks each link from the library to the card's data. Its
// report holds no personal data, so it can go into a ticket.
package doctor

import (
	"context"
	"errors"
	"slices"
	"time"

	"egk/internal/ctapi"
	"egk/internal/egk"
	"egk/internal/lang"
	"egk/internal/pcsc"
	"egk/internal/record"
	"egk/internal/source"
)

// Check is one step of the diagnosis.
type Check struct {
	Name    Step        `json:"name"`
	Verdict Verdict     `json:"verdict"`
	Detail  lang.Text   `json:"detail"`
	Remedy  lang.Phrase `json:"remedy,omitempty"`
	Err     error       `json:"-"` // of a failed check; it determines the remedy
}

// Report is a diagnosis.
type Report struct {
	Checks []Check `json:"checks"`
	Timing Timing  `json:"timing,omitzero"`
}

// Timing is what the read cost.
type Timing struct {
	Commands     int   `json:"commands"`
	Milliseconds int64 `json:"milliseconds"`
}

// Err returns the error of the first failed check.
func (r *Report) Err() error {
	for _, check := range r.Checks {
		if check.Verdict == Failed {
			return check.Err
		}
	}
	return nil
}

func (r *Report) set(check Check) { r.Checks[slices.Index(steps, check.Name)] = check }

func (r *Report) pass(step Step, format string, args ...any) {
	r.set(Check{Name: step, Verdict: OK, Detail: lang.Textf(format, args...)})
}

func (r *Report) warn(step Step, detail lang.Text, remedy lang.Phrase) {
	r.set(Check{Name: step, Verdict: Warning, Detail: detail, Remedy: remedy})
}

func (r *Report) fail(step Step, err error) {
	r.set(Check{Name: step, Verdict: Failed, Detail: lang.Textf("%v", err), Err: err})
}

func (r *Report) skip(reason lang.Phrase, steps ...Step) {
	for _, step := range steps {
		r.set(Check{Name: step, Verdict: Skipped, Detail: reason.Text()})
	}
}

// Run makes every check that the failures before it leave possible. kind is
// that of record.Source.
func Run(ctx context.Context, s source.Source, kind string, request source.Request, now time.Time) *Report {
	r := &Report{Checks: make([]Check, len(steps))}
	r.skip("not reached", steps...)
	if !r.checkReaders(ctx, s, kind) {
		return r
	}
	request.AnyCard = true
	result, err := source.Use(ctx, s, request, func(c *source.Connection) (*Report, error) {
		e := examination{&Report{Checks: slices.Clone(r.Checks)}, c, now, request.ShortReads}
		return e.Report, e.run()
	})
	// A second card, or a swap, shows only after the examination, and voids it.
	if result.Value == nil || isAny(err, source.ErrSeveralCards, source.ErrSwapped) {
		r.fail(stepCard, err)
		return r
	}
	r = result.Value
	switch {
	case err != nil && r.Err() == nil:
		r.fail(stepCard, err)
	case result.Unchecked != nil:
		r.warn(stepCard, record.UncheckedWarning(result.Unchecked).Message, "choose one with --reader; egk readers lists them")
	case result.Failures != nil && !egk.Transient(err):
		detail := lang.Textf("the connection is unreliable. Failures that egk got past: %d. The first: %v", len(result.Failures), result.Failures[0])
		r.warn(stepCard, detail, "if this happens with other cards too, check the reader, its cable and its driver")
	}
	return r
}

func (r *Report) checkReaders(ctx context.Context, s source.Source, kind string) bool {
	if kind != source.KindPCSC && kind != source.KindCTAPI {
		r.skip("the card is an image", stepLibrary, stepService, stepReader)
		return true
	}
	found, err := findReaders(ctx, s, kind)
	if isAny(err, pcsc.ErrNoLibrary, ctapi.ErrNoLibrary, ctapi.ErrNoDependency, ctapi.ErrNoCgo, ctapi.ErrWrongWidth) {
		r.fail(stepLibrary, err)
		return false
	}
	r.pass(stepLibrary, "loaded")
	switch {
	case kind == source.KindCTAPI:
		r.skip("CT-API has none", stepService)
	case err == nil || isAny(err, pcsc.ErrNoReader, pcsc.ErrReaderGone, source.ErrNoSuchReader):
		r.pass(stepService, "running")
	default:
		r.fail(stepService, err)
		return false
	}
	if err != nil {
		r.fail(stepReader, err)
		return false
	}
	r.pass(stepReader, "%s", found)
	return true
}

func isAny(err error, targets ...error) bool {
	return slices.ContainsFunc(targets, func(target error) bool { return errors.Is(err, target) })
}

func findReaders(ctx context.Context, s source.Source, kind string) (lang.Text, error) {
	slots, err := s.Slots(ctx, false)
	switch {
	case err != nil:
		return lang.Text{}, err
	case kind == source.KindCTAPI && slots[0].Mobile:
		return lang.Textf("mobile terminal"), nil
	case kind == source.KindCTAPI:
		return lang.Textf("stationary terminal"), nil
	}
	var names []lang.Text
	for _, slot := range slots {
		names = append(names, lang.Textf("%s: %s", slot.Name, slot.Content()))
	}
	return lang.Join(names, "; "), nil
}
