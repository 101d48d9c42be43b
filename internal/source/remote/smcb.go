package remote

// The SMC-B is the practice's own card. A Konnektor reads an eGK only with one that is unlocked.

import (
	"context"
	"errors"
	"strings"

	"egk/internal/konnektor"
	"egk/internal/lang"
	"egk/internal/source"
)

// Why there is no SMC-B to read with. Those without words are wrapped in a sentence.
var (
	ErrNoSMCB       = lang.New("the Konnektor sees no SMC-B, and reads an eGK only with one")
	ErrNoSuchSMCB   = errors.New("no such SMC-B")
	ErrSeveralSMCBs = errors.New("several SMC-Bs")
	ErrSMCBUnusable = errors.New("unusable")
	ErrSMCBExpired  = errors.New("expired")
)

// ErrNotTriedAgain marks a card that has failed in a watch for its SMC-B. Each read is logged on the card, so only
// a new insertion gets it another.
var ErrNotTriedAgain = errors.New("not tried again")

// OrderSMCB is the remedy for one that expires.
const OrderSMCB lang.Phrase = "order a new SMC-B from its issuer"

func isSMCB(c konnektor.Card) bool { return c.Type == konnektor.SMCB || c.Type == konnektor.HSMB }

func (s *konnektorSource) matchesSMCB(c konnektor.Card) bool {
	return isSMCB(c) && (source.ContainsFold(c.Holder, s.config.SMCB) || strings.Contains(c.ICCSN, s.config.SMCB))
}

func (s *konnektorSource) hasExpired(c konnektor.Card) bool {
	end, dated := c.Expiry()
	return dated && s.validityUntil(end).expired
}

// chooseSMCB returns the one SMC-B, whose name the read leaves in the patient's log.
// An expired one yields to its successor, beside which it may stay for days.
func (s *konnektorSource) chooseSMCB(cards []konnektor.Card) (konnektor.Card, error) {
	all := filter(cards, isSMCB)
	matches := filter(cards, s.matchesSMCB)
	if valid := filter(matches, func(c konnektor.Card) bool { return !s.hasExpired(c) }); len(valid) > 0 {
		matches = valid
	}
	name := func(c konnektor.Card) string { return c.Holder + ", " + c.ICCSN }
	switch {
	case len(all) == 0:
		return konnektor.Card{}, ErrNoSMCB
	case len(matches) == 0:
		return konnektor.Card{}, lang.Wrap(ErrNoSuchSMCB, "no SMC-B matches %q among %s", s.config.SMCB, source.Quoted(all, name))
	case len(matches) > 1:
		return konnektor.Card{}, lang.Wrap(ErrSeveralSMCBs,
			"there is more than one SMC-B to choose from: %s", source.Quoted(matches, name))
	default:
		return matches[0], nil
	}
}

// checkUnlocked asks whether the SMC-B's PIN has been entered. It touches no patient's card.
func (s *konnektorSource) checkUnlocked(ctx context.Context, practice konnektor.Card) error {
	switch status, err := s.client.PINStatus(ctx, practice); {
	case err != nil, status == "VERIFIED", status == "DISABLED":
		return err
	case status == "VERIFIABLE":
		return lang.Wrap(konnektor.ErrSMCBLocked, "the SMC-B is not unlocked")
	default:
		return lang.Wrap(ErrSMCBUnusable, "the SMC-B's PIN is blocked or has never been set (%.20s)", status)
	}
}

// maySoonTell reports whether checkUnlocked has failed as it does at a Konnektor that is still starting. A request
// that has timed out is not worth another try, as each would hold up the next card.
func maySoonTell(err error) bool {
	_, isFault := errors.AsType[*konnektor.Fault](err)
	return isFault || errors.Is(err, konnektor.ErrWentDown)
}

func (s *konnektorSource) checkSMCB(ctx context.Context, found source.Findings, cards []konnektor.Card) {
	practice, err := s.chooseSMCB(cards)
	if err != nil {
		found.Fail(LinkSMCB, err)
		return
	}
	var v validity
	finding := source.Finding{Name: LinkSMCB, Verdict: source.OK, Detail: lang.Textf("%s", practice.Holder)}
	if end, dated := practice.Expiry(); dated {
		v = s.validityUntil(end)
		finding.Detail = lang.Textf("%s, %s", finding.Detail, v.text())
	}
	if v.expired {
		found.Fail(LinkSMCB, lang.Wrap(ErrSMCBExpired, "the SMC-B expired on %s", v.lastDay))
		return
	}
	switch err := s.checkUnlocked(ctx, practice); {
	case lang.IsAny(err, konnektor.ErrNoService, konnektor.ErrBarred):
		finding.Verdict = source.Skipped
		finding.Omission = "whether the SMC-B is unlocked, as the Konnektor does not tell"
		finding.Detail = lang.Textf("%s; the Konnektor does not tell whether it is unlocked", finding.Detail)
	case err != nil:
		found.Fail(LinkSMCB, err)
		return
	default:
		finding.Detail = lang.Textf("%s, unlocked", finding.Detail)
	}
	for _, old := range filter(filter(cards, s.matchesSMCB), s.hasExpired) {
		finding.Detail = lang.Textf("%s; the SMC-B %s beside it has expired", finding.Detail, old.ICCSN)
		finding.Verdict = source.Warning
		finding.Remedy = lang.Textf("take the expired SMC-B out of its terminal")
	}
	if v.soon {
		finding.Verdict = source.Warning
		finding.Remedy = OrderSMCB.Text()
	}
	found.Set(finding)
}
