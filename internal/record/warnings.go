package record

import (
	"slices"
	"strings"

	"egk/internal/egk"
	"egk/internal/lang"
)

// The codes of warnings. Scripts rely on them.
const (
	KVNRCheckDigit    = "kvnr_check_digit"
	IKCheckDigit      = "ik_check_digit"
	CoverageNotBegun  = "coverage_not_begun"
	CoverageEnded     = "coverage_ended"
	CardObsolete      = "card_obsolete"
	CardExpired       = "card_expired"
	OnlineCheckFailed = "online_check_failed"
	GenerationUntried = "generation_untried"
	GVDUnreadable     = "gvd_unreadable"
	GVDMissing        = "gvd_missing"
	EncodingRepaired  = "encoding_repaired"
	FileUnreadable    = "file_unreadable"
	InvalidValue      = "invalid_value"
	UnknownElement    = "unknown_element"
	SlotUnchecked     = "slot_unchecked"
	UpdateInterrupted = "update_interrupted"
	UnknownVersion    = "unknown_version"
	MobileChecksum    = "mobile_checksum"
)

// Warning is something to know about a record that was read all the same. Its
// message holds no personal data.
type Warning struct {
	Code    string    `json:"code"`
	Message lang.Text `json:"message"`
}

// Warnings is a list of warnings.
type Warnings []Warning

// Has reports whether there is a warning with this code.
func (list Warnings) Has(code string) bool {
	return slices.ContainsFunc(list, func(w Warning) bool { return w.Code == code })
}

// Messages lists the messages.
func (list Warnings) Messages() (messages []lang.Text) {
	for _, w := range list {
		messages = append(messages, w.Message)
	}
	return messages
}

// String lists the codes.
func (list Warnings) String() string {
	codes := make([]string, len(list))
	for i, w := range list {
		codes[i] = w.Code
	}
	return strings.Join(slices.Compact(codes), ",")
}

func (d decoder) warn(code, format string, args ...any) {
	w := Warning{code, lang.Textf(format, args...)}
	same := func(old Warning) bool { return old.Code == code && old.Message.String() == w.Message.String() }
	if !slices.ContainsFunc(d.record.Warnings, same) {
		d.record.Warnings = append(d.record.Warnings, w)
	}
}

// maxNamed keeps a warning short, whatever a document holds.
const maxNamed = 8

func (d decoder) warnOfElements(code string, names []string) {
	if len(names) == 0 {
		return
	}
	if len(names) > maxNamed {
		names = append(names[:maxNamed:maxNamed], "…")
	}
	if code == UnknownElement {
		d.warn(code, "left out as not known, but shown by -f xml or egk dump: %s", strings.Join(names, ", "))
	} else {
		d.warn(code, "left out as not valid, but shown by -f xml or egk dump: %s", strings.Join(names, ", "))
	}
}

// checkContent warns of what is sound as data but may not do for billing.
func (d decoder) checkContent() {
	if d.record.Original.PD.Document != nil {
		d.record.Card.TestCard = isTestKVNR(d.record.Person.InsuranceNumber)
		if !validKVNR(d.record.Person.InsuranceNumber) {
			d.warn(KVNRCheckDigit, "the insurance number (KVNR) has a wrong check digit")
		}
	}
	if ik := d.record.Insurer.IK; ik != "" && !validIK(ik) {
		d.warn(IKCheckDigit, "the insurer's number (IK) has a wrong check digit")
	}
	if ik := d.record.BillingInsurer.IK; ik != "" && ik != d.record.Insurer.IK && !validIK(ik) {
		d.warn(IKCheckDigit, "the billing insurer's number (IK) has a wrong check digit")
	}
	// Both the first and the last day are covered (the KBV's Anforderungskatalog KVDT, P2-166).
	if d.record.Day().Before(d.record.Coverage.Start) {
		d.warn(CoverageNotBegun, "the coverage has not begun yet")
	}
	if d.record.Coverage.End.Before(d.record.Day()) {
		d.warn(CoverageEnded, "the coverage has ended")
	}
	if w := GenerationWarning(d.record.Card.Generation); w.Code != "" {
		d.warn(w.Code, "%s", w.Message)
	}
	// The schema shows an old card where the generation was not read.
	if schema := d.record.Original.PD.Schema; schema[0] == 5 && schema[1] < 2 && !d.record.Warnings.Has(CardObsolete) {
		d.warn(CardObsolete, "a card with schema 5.1 is obsolete: it may no longer be billed from")
	}
}

// RepairedEncoding is the message of EncodingRepaired.
const RepairedEncoding lang.Phrase = "the data is UTF-8 but declares another encoding, " +
	"so it was read as UTF-8: check the umlauts"

// UncheckedWarning tells of slots that could not be asked for a second patient's card.
func UncheckedWarning(slots []string) Warning {
	return Warning{SlotUnchecked, lang.Textf(
		"the card in %s could not be checked and may be another patient's: make sure that the right one was read",
		strings.Join(slots, ", "))}
}

// GenerationWarning says what there is to know about a generation, if anything.
func GenerationWarning(g egk.Generation) Warning {
	switch {
	case g.Obsolete():
		return Warning{CardObsolete, lang.Textf("a %s card is obsolete: it is no longer proof of insurance", g)}
	case g == egk.G3:
		return Warning{GenerationUntried, lang.Textf("G3 cards are untried: check the data against the card's print")}
	default:
		return Warning{}
	}
}
