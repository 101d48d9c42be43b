package konnektor

import (
	"errors"

	"egk/internal/apdu"
	"egk/internal/lang"
)

// The classes of fault. A Fault that egk knows unwraps to one of them, to ErrLogin, or
// to apdu.ErrBusy.
var (
	ErrWrongIDs    = errors.New("wrong IDs")
	ErrOutOfOrder  = errors.New("out of order")
	ErrOldCard     = errors.New("old card")
	ErrRefused     = errors.New("refused")
	ErrInvalidCard = lang.Subtype(ErrRefused)
	ErrSMCBLocked  = errors.New("locked")
	ErrBadData     = errors.New("bad data")
	ErrReadFailed  = errors.New("read failed")
	ErrHandleGone  = lang.Subtype(ErrReadFailed)
)

// Remedies that several faults share.
const (
	askForIDs lang.Phrase = "ask the Konnektor's administrator for the right IDs, then run egk connect again"
	// AskForNewer is the remedy for a patient's card that is no longer valid.
	AskForNewer       lang.Phrase = "ask the patient for a newer card"
	reinsert          lang.Phrase = "insert the card again, and leave it in until egk is done"
	reinsertOrRestart lang.Phrase = "insert the card again; if other cards fail too, restart the card terminal"
	// orInsurer is what gemILF_PS VSDM-A_3032 asks for.
	orInsurer = "; if the error comes again, the patient should ask the insurer"
	// CheckTerminal is the remedy for one that its Konnektor cannot reach.
	CheckTerminal lang.Phrase = "check the terminal's power and network cable, then restart it"
	// UnlockSMCB is the remedy for a practice card that is still locked.
	UnlockSMCB lang.Phrase = "unlock the SMC-B in the practice software, with its PIN at the card terminal; " +
		"it must be unlocked for the mandant in egk's settings; " +
		"if it is, run egk connect with the practice software's client system"
)

// faults is from gemSpec_Kon 5.18.0 and gemSpec_SST_PS_VSDM 1.5.0. The general ones come
// last, as a fault may name one of them beside its real cause.
var faults = []struct {
	codes           []int
	class           error
	meaning, remedy lang.Phrase
}{
	{[]int{4004}, ErrWrongIDs, "the Konnektor does not know this mandant", askForIDs},
	{[]int{4005}, ErrWrongIDs, "the Konnektor does not know this client system", askForIDs},
	{[]int{4006}, ErrWrongIDs, "the Konnektor does not know this workplace", askForIDs},
	{[]int{4021}, ErrWrongIDs, "the mandant, client system or workplace is missing or not known", askForIDs},
	{[]int{4044, 4221, 4222}, ErrOutOfOrder, "the card terminal is faulty, inactive or not connected", CheckTerminal},
	{[]int{113, 4192}, ErrOldCard, "the card is too old for the Konnektor", AskForNewer},
	{
		[]int{4009, 4010, 4011, 4012, 4013, 4014, 4015, 4016, 4020}, ErrRefused,
		"the SMC-B, client system, workplace or terminal is not assigned to this mandant or workplace",
		"ask the Konnektor's administrator to assign them to each other",
	},
	{
		[]int{4204}, ErrLogin, "the login belongs to another client system",
		"run egk connect again, with the client system for which the login was made",
	},
	{[]int{3041}, ErrSMCBLocked, "the SMC-B is not unlocked", UnlockSMCB},
	{[]int{106}, ErrInvalidCard, "the card's certificate has been revoked", AskForNewer},
	{[]int{107}, ErrInvalidCard, "the card's certificate is invalid or has expired", AskForNewer},
	{[]int{114}, ErrInvalidCard, "the card's health application is blocked (deactivated)", AskForNewer},
	{
		[]int{3001}, ErrBadData, "an update of the card's data was interrupted, so the data may be inconsistent",
		"update the card online with the practice software" + orInsurer,
	},
	{[]int{3021}, ErrBadData,
		"the KVK's checksum is wrong", "clean the card's contacts, and insert it again" + orInsurer},
	{
		[]int{4017}, ErrReadFailed, "another workplace is using the card",
		"give egk connect the workplace of the practice software at this desk; then insert the card again",
	},
	{
		// After this one it is certain that nothing was read, so asking again is safe.
		[]int{4093}, apdu.ErrBusy, "another call has reserved the card",
		"wait until the practice software is done with it, then try again",
	},
	{[]int{4008, 4047, 4101}, ErrHandleGone, "the card was removed", reinsert},
	{[]int{105, 3020}, ErrReadFailed, "the card could not be read, or was removed too early", reinsert + orInsurer},
	{[]int{101, 111, 3011, 4094}, ErrReadFailed, "the card could not be read, or was removed too early", reinsert},
	{
		[]int{4056}, ErrReadFailed, "the SMC-B failed to authenticate to the card",
		"restart the terminal that holds the SMC-B, then unlock the SMC-B again",
	},
	{[]int{4057}, ErrReadFailed, "the card failed to authenticate to the SMC-B", reinsert},
	{[]int{4048}, ErrReadFailed, "the card and the SMC-B failed to authenticate to each other", reinsertOrRestart},
	{[]int{4045}, ErrReadFailed, "the Konnektor could not reach a card", reinsertOrRestart},
	{
		[]int{4002}, ErrOutOfOrder, "the Konnektor is in a critical state",
		"tell the Konnektor's administrator; its management page names the cause",
	},
	{
		[]int{4001}, ErrOutOfOrder, "the Konnektor has an internal error",
		"try again; if that does not help, tell the Konnektor's administrator",
	},
}
