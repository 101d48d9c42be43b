package remote

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"egk/internal/konnektor"
	"egk/internal/lang"
	"egk/internal/source"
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

	linkOwnCertificate  lang.Phrase = "client certificate"
	linkHBA             lang.Phrase = "HBA"
	linkSMCKT           lang.Phrase = "SMC-KT"
	linkCardCertificate lang.Phrase = "card certificate"
	linkCard            lang.Phrase = "card"
)

// Check tries each link from the settings to the SMC-B. It reads no patient's card, as that would leave an
// entry in its log.
func (s *konnektorSource) Check(ctx context.Context) source.Findings {
	found := source.Unchecked(
		linkSettings, linkConnection, linkCertificate, linkLogin, linkProduct, linkContext, linkTerminals, LinkSMCB,
		linkOwnCertificate, linkHBA, linkSMCKT, linkCardCertificate, linkCard,
	)
	found.Set(source.Finding{Name: linkCard, Verdict: source.Skipped, Detail: lang.Textf(
		"not read, as each read is logged on the card; "+
			"for a ticket, send only the trace.txt of: egk read -v --trace-file trace.txt%s", s.config.Flags)})
	if err := s.open(); err != nil {
		found.Fail(linkSettings, err)
		return found
	}
	found.Pass(linkSettings, "complete")
	s.checkOwnCertificate(found)
	if !s.checkServer(ctx, found) {
		return found
	}
	// Many Konnektors give their directory to anyone, so only this proves the login.
	cards, err := s.listCards(ctx)
	if errors.Is(err, konnektor.ErrLogin) {
		found.Fail(linkLogin, err)
		return found
	}
	found.Pass(linkLogin, "accepted")
	if err != nil {
		found.Fail(linkContext, err)
		return found
	}
	found.Pass(linkContext, "%s", s.client.Context())
	all, chosen := s.checkTerminals(ctx, found, cards)
	s.checkListedCards(found, all, chosen, cards)
	s.checkSMCB(ctx, found, cards)
	return found
}

// checkServer fetches the directory. How far that gets tells of several links at once.
func (s *konnektorSource) checkServer(ctx context.Context, found source.Findings) bool {
	directory, err := s.client.Directory(ctx)
	if lang.IsAny(err, konnektor.ErrUnreachable, konnektor.ErrLost, context.Canceled) {
		found.Fail(linkConnection, err)
		return false
	}
	found.Pass(linkConnection, "%s answers", s.client.Address)
	switch server := s.client.Server(); {
	case lang.IsAny(err, konnektor.ErrUntrusted, konnektor.ErrHandshake):
		found.Fail(linkCertificate, err)
		return false
	case server.Certificate == nil:
		found.Skip("plain HTTP has none", linkCertificate)
	default:
		v := s.validityUntil(server.NotAfter)
		found.PassOrWarn(linkCertificate, lang.Textf("trusted, %s", v.text()), v.soon,
			lang.Textf("ask the administrator to renew it; then run egk connect -o %s", s.config.File))
	}
	if errors.Is(err, konnektor.ErrLogin) {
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

func (s *konnektorSource) checkTerminals(
	ctx context.Context, found source.Findings, cards []konnektor.Card,
) (all, chosen []konnektor.Terminal) {
	all, chosen, err := s.terminals(ctx)
	slots := slotsOf(all, chosen, cards)
	switch err := cmp.Or(err, allOffline(chosen)); {
	case err != nil:
		found.Fail(linkTerminals, err)
	case slices.ContainsFunc(slots, func(slot source.Slot) bool { return slot.Offline }):
		found.Warn(linkTerminals, source.DescribeSlots(slots), konnektor.CheckTerminal)
	case slices.ContainsFunc(slots, func(slot source.Slot) bool { return !slot.Problem.IsZero() }):
		found.Warn(linkTerminals, source.DescribeSlots(slots), CheckUnrecognised)
	default:
		found.Pass(linkTerminals, "%s", source.DescribeSlots(slots))
	}
	return all, chosen
}
