package remote

// What doctor says of certificates that run out. They last five years, and the day
// after that, a practice stands still.

import (
	"time"

	"egk/internal/konnektor"
	"egk/internal/lang"
	"egk/internal/source"
)

// noticeDays is time enough to order a card and to get it.
const noticeDays = 90

// validity is how a certificate stands today.
type validity struct {
	lastDay lang.Date
	// expired is set after the last day. soon is set from when it is time to warn, and stays set after that day.
	expired, soon bool
}

func (s *konnektorSource) validityUntil(end time.Time) validity {
	lastDay := lang.DateOf(end)
	now := s.config.Now()
	return validity{
		lastDay: lastDay,
		expired: lastDay < lang.DateOf(now),
		soon:    lastDay <= lang.DateOf(now.AddDate(0, 0, noticeDays)),
	}
}

func (v validity) text() lang.Text {
	switch {
	case v.expired:
		return lang.Textf("expired on %s", v.lastDay)
	case v.soon:
		return lang.Textf("valid only until %s", v.lastDay)
	default:
		return lang.Textf("valid until %s", v.lastDay)
	}
}

func (s *konnektorSource) checkOwnCertificate(found source.Findings) {
	end, has := s.client.OwnExpiry()
	if !has {
		found.Skip("the login uses none", linkOwnCertificate)
		return
	}
	v := s.validityUntil(end)
	found.PassOrWarn(linkOwnCertificate, v.text(), v.soon, lang.Textf(
		"ask the administrator for a new .p12 file, and save it with egk connect -o %s --certificate FILE.p12", s.config.File))
}

// cardChecks go by the dates in the Konnektor's list.
var cardChecks = []struct {
	link     lang.Phrase
	cardType string
	remedy   lang.Phrase
}{
	{linkHBA, konnektor.HBA, "its holder should order a new HBA"},
	{linkSMCKT, konnektor.SMCKT, "order a new gSMC-KT for that terminal, and let the administrator pair it again"},
	{linkCardCertificate, konnektor.EGK, konnektor.AskForNewer},
}

// checkListedCards checks the dates in the list of cards. It names each card by its terminal, and never by
// its holder.
func (s *konnektorSource) checkListedCards(found source.Findings, all, chosen []konnektor.Terminal, cards []konnektor.Card) {
	for _, check := range cardChecks {
		isPatients := check.cardType == konnektor.EGK
		candidates := cards
		if isPatients { // another desk's patient is none of this one's business
			candidates = cardsIn(chosen, cards)
		}
		var (
			details []lang.Text
			warn    bool
		)
		for _, card := range candidates {
			end, dated := card.Expiry()
			if card.Type != check.cardType || !dated {
				continue
			}
			v := s.validityUntil(end)
			v.soon = v.expired || (v.soon && !isPatients) // the insurer sends a new card unasked
			details = append(details, lang.Textf("%s: %s", nameOfTerminal(all, card.Terminal), v.text()))
			warn = warn || v.soon
		}
		if details == nil {
			found.Skip("the Konnektor lists none with a date", check.link)
			continue
		}
		found.PassOrWarn(check.link, lang.Join(details, "; "), warn, check.remedy.Text())
	}
}
