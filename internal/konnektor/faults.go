package konnektor

import (
	"bytes"
	"cmp"
	"html"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"egk/internal/apdu"
	"egk/internal/lang"
	"egk/internal/structures"
)

type faultKind struct {
	codes           []int
	status          int // egk's exit status
	meaning, remedy lang.Phrase
}

const (
	reserved = 4093
	// OtherLogin is the code for credentials of another client system.
	OtherLogin = 4204
	// Remedies that several faults share.
	askForIDs   lang.Phrase = "ask the Konnektor's administrator for the right IDs, then run egk connect again"
	askForNewer lang.Phrase = "ask the patient for a newer card"
	reinsert    lang.Phrase = "insert the card again, and leave it in until egk is done"
	// CheckTerminal is the remedy for one that its Konnektor cannot reach.
	CheckTerminal lang.Phrase = "check the terminal's power and network cable, then restart it"
	// UnlockSMCB is the remedy for a practice card that is still locked.
	UnlockSMCB lang.Phrase = "unlock the SMC-B in the practice software, with its PIN at the card terminal"
)

// faults is from gemSpec_Kon 5.18.0 and gemSpec_SST_PS_VSDM 1.5.0. The general ones come
// last, as a fault may name one of them beside its real cause.
var faults = []faultKind{
	{[]int{4004}, 2, "the Konnektor does not know this mandant", askForIDs},
	{[]int{4005}, 2, "the Konnektor does not know this client system", askForIDs},
	{[]int{4006}, 2, "the Konnektor does not know this workplace", askForIDs},
	{[]int{4021}, 2, "the mandant, client system or workplace is missing or not known", askForIDs},
	{[]int{4044, 4221, 4222}, 3, "the card terminal is faulty, inactive or not connected", CheckTerminal},
	{[]int{113, 4192}, 5, "the card is too old for the Konnektor", askForNewer},
	{[]int{4009, 4010, 4011, 4012, 4013, 4014, 4015, 4016, 4020}, 6,
		"the SMC-B, client system, workplace or terminal is not assigned to this mandant or workplace", "ask the Konnektor's administrator to assign them to each other"},
	{[]int{OtherLogin}, 6, "the login belongs to another client system", "run egk connect again, with the client system for which the login was made"},
	{[]int{3041}, 6, "the SMC-B is not unlocked", UnlockSMCB},
	{[]int{106}, 6, "the card's certificate has been revoked", askForNewer},
	{[]int{107}, 6, "the card's certificate is invalid or has expired", askForNewer},
	{[]int{114}, 6, "the card's health application is blocked (deactivated)", askForNewer},
	{[]int{3001}, 7, "an update of the card's data was interrupted, so the data may be inconsistent", "update the card online with the practice software"},
	{[]int{3021}, 7, "the KVK's checksum is wrong", "clean the card's contacts, and insert it again"},
	{[]int{4017}, 8, "another workplace is using the card", "give egk connect the workplace of the practice software at this desk; then insert the card again"},
	{[]int{reserved}, 8, "another call has reserved the card", "wait until the practice software is done with it, then try again"},
	{[]int{4008, 4047, 4101}, 8, "the card was removed", reinsert},
	{[]int{101, 105, 111, 3011, 3020, 4094}, 8, "the card could not be read, or was removed too early", reinsert},
	{[]int{4056}, 8, "the SMC-B failed to authenticate to the card", "restart the terminal that holds the SMC-B, then unlock that again"},
	{[]int{4057}, 8, "the card failed to authenticate to the SMC-B", reinsert},
	{[]int{4002}, 3, "the Konnektor is in a critical state", "tell the Konnektor's administrator; its management page names the cause"},
	{[]int{4001}, 3, "the Konnektor has an internal error", "try again; if that does not help, tell the Konnektor's administrator"},
}

// Fault is a Konnektor's refusal. Its Detail is never kept, as that may name the patient.
type Fault struct {
	Code int // 0 if it has none
	// Status is egk's exit status.
	Status  int
	Remedy  lang.Phrase
	meaning lang.Text
}

func (f *Fault) Error() string { return f.In(lang.English) }

// In keeps the code in the text, as vendors' help pages go by it.
func (f *Fault) In(l lang.Language) string {
	if f.Code == 0 {
		return l.Sprintf("the Konnektor reports an error: %s", f.meaning)
	}
	return l.Sprintf("%s (Konnektor error %d)", f.meaning, f.Code)
}

// Unwrap marks the one fault after which nothing was read, so that asking again is safe.
func (f *Fault) Unwrap() error {
	if f.Code == reserved {
		return apdu.ErrBusy
	}
	return nil
}

// maxTraces is far above the causes that a fault lists.
const maxTraces = 32

// FaultIn returns the fault that a text holds, or nil. Like any answer, it may have
// been saved with HTTP headers or inside a log.
func FaultIn(text []byte) *Fault {
	text = structures.Unescaped(text)
	_, rest, found := structures.Element(text, "Fault")
	if !found || rest == nil {
		return nil
	}
	var codes []int
	for rest := text; len(codes) < maxTraces; {
		var content []byte
		content, rest, found = structures.Element(rest, "Code")
		if !found {
			break
		}
		code, _ := strconv.Atoi(string(bytes.TrimSpace(content))) // another kind of code counts as none
		codes = append(codes, code)
	}
	for _, kind := range faults {
		if i := slices.IndexFunc(codes, func(code int) bool { return slices.Contains(kind.codes, code) }); i >= 0 {
			return &Fault{codes[i], kind.status, kind.remedy, kind.meaning.Text()}
		}
	}
	return &Fault{cmp.Or(codes...), 1, "give this message to the Konnektor's administrator, or look it up in the vendor's help", ownWords(text)}
}

// maxOwnWords is a line or two.
const maxOwnWords = 200

// ownWords returns the Konnektor's text, without what looks like a person's or card's number.
func ownWords(fault []byte) lang.Text {
	words, _, _ := structures.Element(fault, "ErrorText")
	if len(words) == 0 {
		words, _, _ = structures.Element(fault, "faultstring")
	}
	words = bytes.ToValidUTF8(words[:min(len(words), maxOwnWords)], nil)
	text := regexp.MustCompile(`[A-Z]?[0-9]{7,}`).ReplaceAllString(html.UnescapeString(string(words)), "…")
	return lang.Textf("%s", strings.TrimSpace(text)).Or(lang.Textf("it gives no reason"))
}
