// Package doctor checks each link from the library to the card's data. Its
// report holds no patient data, so it can go into a ticket.
package doctor

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"time"

	"egk/internal/apdu"
	"egk/internal/egk"
	"egk/internal/lang"
	"egk/internal/record"
	"egk/internal/source"
)

// Report is a diagnosis.
type Report struct {
	Version string          `json:"version"` // of egk; the caller knows it
	Commit  string          `json:"commit,omitempty"`
	System  string          `json:"system"`
	Date    lang.Date       `json:"date"`
	Source  source.About    `json:"source"`
	Checks  source.Findings `json:"checks"`
	Timing  Timing          `json:"timing,omitzero"`
	Verdict lang.Text       `json:"verdict"`
}

// Timing is what the read cost.
type Timing struct {
	Commands     int   `json:"commands"`
	Milliseconds int64 `json:"milliseconds"`
}

// Run makes every check that the failures before it leave possible.
func Run(ctx context.Context, s source.Source, request source.Request, now time.Time) *Report {
	r := &Report{System: runtime.GOOS + "/" + runtime.GOARCH, Date: lang.DateOf(now), Source: s.About()}
	r.Checks = s.Check(ctx)
	direct, readsCard := s.(source.Direct)
	if readsCard {
		card := &examination{findings: source.Unchecked(cardSteps...)}
		if r.Checks.Err() == nil {
			card = examine(ctx, direct, request, now)
		}
		r.Checks = append(r.Checks, card.findings...)
		r.Timing = card.timing
	}
	r.Verdict = r.sumUp(readsCard)
	return r
}

// sumUp claims no more than was checked.
func (r *Report) sumUp(readsCard bool) lang.Text {
	switch failed, warned := r.Checks.First(source.Failed), r.Checks.First(source.Warning).Name; {
	case failed.Err != nil:
		return lang.Textf("The check \"%s\" failed: %v.", failed.Name, failed.Err)
	case readsCard && warned != "":
		return lang.Textf("Reading works, but look at the warning under \"%s\".", warned)
	case readsCard:
		return lang.Textf("Everything that was checked works.")
	case warned != "":
		return lang.Textf("The Konnektor answers, but look at the warning under \"%s\". No card was read.", warned)
	default:
		return lang.Textf("The way to the card terminals works. No card was read, " +
			"so this says nothing of a patient's card.")
	}
}

// examine checks the card that egk read would take, or blame.
func examine(ctx context.Context, s source.Direct, request source.Request, now time.Time) *examination {
	request.BlamedCard = true
	result, err := source.Use(ctx, s, request, func(c *source.Connection) (*examination, error) {
		e := &examination{findings: source.Unchecked(cardSteps...), card: c, now: now, short: request.ShortReads}
		return e, e.run()
	})
	e := result.Value
	// A second card, or a swap, shows only after the examination, and voids it.
	if e == nil || lang.IsAny(err, source.ErrSeveralCards, source.ErrSwapped) {
		e = &examination{findings: source.Unchecked(cardSteps...)}
	}
	switch failures := e.realFailures(result.Failures); {
	case err != nil && e.findings.Err() == nil:
		e.findings.Fail(stepCard, err)
	case result.Unchecked != nil:
		e.findings.Warn(stepCard, record.UncheckedWarning(result.Unchecked).Message, ChooseReader)
	case len(failures) > 0 && !egk.Transient(err):
		e.warnOfFailures(failures)
	}
	return e
}

// warnOfFailures tells of those that egk got past. A reset is another program's doing, and no fault of the reader.
func (e *examination) warnOfFailures(all []error) {
	onTheWire := slices.DeleteFunc(slices.Clone(all), func(err error) bool { return errors.Is(err, apdu.ErrReset) })
	if len(onTheWire) == 0 {
		detail := lang.Textf("the card was reset, probably by another program, and egk started over. Resets: %d", len(all))
		e.findings.Warn(stepCard, detail, "none is needed, unless reads fail: then close the other programs that use the reader")
		return
	}
	detail := lang.Textf("the connection is unreliable. Failures that egk got past: %d. The first: %v",
		len(onTheWire), onTheWire[0])
	e.findings.Warn(stepCard, detail, "if this happens with other cards too, check the reader, its cable and its driver")
}
