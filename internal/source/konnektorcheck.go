package source

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"egk/internal/konnektor"
	"egk/internal/lang"
)

// The links of a Konnektor.
const (
	linkSettings    lang.Phrase = "settings"
	linkConnection  lang.Phrase = "connection"
	linkCertificate lang.Phrase = "certificate"
	linkLogin       lang.Phrase = "login"
	linkProduct     lang.Phrase = "product"
	linkContext     lang.Phrase = "context"
	linkTerminals   lang.Phrase = "terminals"
	LinkSMCB        lang.Phrase = "SMC-B"
)

// Check reads no patient's card, as that would leave an entry in its log.
func (s *remote) Check(ctx context.Context) Findings {
	found := Unchecked(linkSettings, linkConnection, linkCertificate, linkLogin, linkProduct, linkContext, linkTerminals, LinkSMCB)
	if err := s.open(); err != nil {
		found.Fail(linkSettings, err)
		return found
	}
	found.Pass(linkSettings, "complete")
	if !s.checkServer(ctx, found) {
		return found
	}
	// Many Konnektors give their directory to anyone, so only this proves the login.
	cards, err := s.client.Cards(ctx)
	if refusesLogin(err) {
		found.Fail(linkLogin, err)
		return found
	}
	found.Pass(linkLogin, "accepted")
	if err != nil {
		found.Fail(linkContext, err)
		return found
	}
	found.Pass(linkContext, "%s", s.client.Context())
	s.checkTerminals(ctx, found, cards)
	s.checkSMCB(ctx, found, cards)
	return found
}

func refusesLogin(err error) bool { return errors.Is(err, konnektor.ErrLogin) }

// checkServer fetches the directory. How far that gets tells of several links at once.
func (s *remote) checkServer(ctx context.Context, found Findings) bool {
	directory, err := s.client.Directory(ctx)
	if isAny(err, konnektor.ErrUnreachable, konnektor.ErrLost, context.Canceled) {
		found.Fail(linkConnection, err)
		return false
	}
	found.Pass(linkConnection, "%s answers", s.client.Address)
	switch server := s.client.Server(); {
	case isAny(err, konnektor.ErrUntrusted, konnektor.ErrHandshake):
		found.Fail(linkCertificate, err)
		return false
	case server.Certificate == nil:
		found.Skip("plain HTTP has none", linkCertificate)
	case time.Now().After(server.NotAfter):
		found.Warn(linkCertificate, lang.Textf("trusted, but expired on %s", lang.DateOf(server.NotAfter)), "once the administrator has renewed it, run egk connect again")
	default:
		found.Pass(linkCertificate, "trusted, valid until %s", lang.DateOf(server.NotAfter))
	}
	if refusesLogin(err) {
		found.Fail(linkLogin, err)
		return false
	}
	if err == nil {
		err = cmp.Or(directory.Offers(konnektor.EventService), directory.Offers(konnektor.VSDService))
	}
	if err != nil {
		found.Fail(linkProduct, err)
		return false
	}
	product := lang.Textf("%s %s, firmware %s", directory.Vendor, directory.Product, directory.Firmware)
	found.Pass(linkProduct, "%s", product)
	if err := directory.Offers(konnektor.KVKService); err != nil {
		found.Warn(linkProduct, lang.Textf("%s: %v", product, err), "it reads an eGK all the same, but no KVK")
	}
	return true
}

func (s *remote) checkTerminals(ctx context.Context, found Findings, cards []konnektor.Card) {
	all, chosen, err := s.terminals(ctx)
	slots := slotsOf(all, chosen, cards)
	switch err := cmp.Or(err, allOffline(chosen)); {
	case err != nil:
		found.Fail(linkTerminals, err)
	case slices.ContainsFunc(slots, func(slot Slot) bool { return slot.Offline }):
		found.Warn(linkTerminals, describeSlots(slots), konnektor.CheckTerminal)
	default:
		found.Pass(linkTerminals, "%s", describeSlots(slots))
	}
}

func (s *remote) checkSMCB(ctx context.Context, found Findings, cards []konnektor.Card) {
	practice, err := s.practiceCard(cards)
	status := ""
	if err == nil {
		status, err = s.client.PINStatus(ctx, practice)
	}
	switch {
	case errors.Is(err, konnektor.ErrNoService):
		found.Skip("the Konnektor does not tell whether it is unlocked", LinkSMCB)
	case err != nil:
		found.Fail(LinkSMCB, err)
	case status == "VERIFIED", status == "DISABLED":
		found.Pass(LinkSMCB, "%s, unlocked", practice.Holder)
	case status == "VERIFIABLE":
		found.Fail(LinkSMCB, lang.Wrap(ErrSMCBLocked, "the SMC-B is not unlocked"))
	default:
		found.Fail(LinkSMCB, lang.Wrap(ErrSMCBUnusable, "the SMC-B's PIN is blocked or has never been set (%.20s)", status))
	}
}
