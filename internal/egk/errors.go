package egk

import (
	"errors"

	"egk/internal/apdu"
	"egk/internal/cardimage"
	"egk/internal/lang"
	"egk/internal/structures"
)

// Why a card cannot be read, or not in full. Those that are not translated are only
// ever wrapped in a sentence that names the file or version.
var (
	ErrNotInsurance      = lang.New("not an insurance card")
	ErrNoMemoryCards     = lang.New("the reader reports a memory card, such as a KVK, but cannot read memory cards")
	ErrUnknownVersion    = errors.New("unknown version")
	ErrBlocked           = lang.New("the card's health application is blocked (deactivated)")
	ErrUpdateInterrupted = lang.New("an update of the card's data was interrupted, so the data may be inconsistent")
	ErrNeedsCAN          = lang.New("the card was presented contactless, and gives its data only with its CAN")
	ErrLocked            = lang.New("the terminal is locked")
	ErrDenied            = errors.New("denied")
	ErrNeedsPIN          = errors.New("needs the PIN")
	ErrNeedsPracticeCard = errors.New("needs an HBA or SMC-B")
	ErrSkipped           = errors.New("skipped")
	ErrNoFile            = errors.New("no such file")
)

// ErrCorruptKVK is a terminal's own verdict. A certified one checks a KVK before it gives
// any of it (the KBV's Merkblatt Krankenversichertenkarte 4.2).
var ErrCorruptKVK = lang.Wrap(structures.ErrDamaged, "the terminal has checked it, and finds it corrupt (6501)")

// ErrPracticeCard is the ErrNotInsurance of an HBA or an SMC.
var ErrPracticeCard = lang.Subtype(ErrNotInsurance)

var errNoApplication = lang.Wrap(ErrNotInsurance,
	"this is not an insurance card: it has neither the eGK's nor the KVK's application")

func practiceCard(kind Kind) error {
	names := map[Kind]lang.Phrase{
		HBA: "an HBA", SMCB: "an SMC-B", GSMCK: "a gSMC-K", GSMCKT: "a gSMC-KT", Practice: "an HBA or SMC-B",
	}
	return lang.Wrap(ErrPracticeCard, "this is not an insurance card, but %s", names[kind])
}

// transientError marks a failure that a disturbance may have caused, rather than the card.
type transientError struct{ error }

func (e transientError) Unwrap() error { return e.error }

// Transient reports whether starting over may get past an error.
func Transient(err error) bool {
	_, marked := errors.AsType[transientError](err)
	return marked || errors.Is(err, apdu.ErrReset) || errors.Is(err, apdu.ErrTransmission)
}

// fileError marks the failure to get a file.
type fileError struct {
	error
	file *File
}

func (e fileError) Unwrap() error { return e.error }

// FileOf returns the file that could not be had or is damaged, or nil if an error is about none.
func FileOf(err error) *File {
	if damage, ok := errors.AsType[DamageError](err); ok {
		return damage.File
	}
	failure, _ := errors.AsType[fileError](err)
	return failure.file
}

// refusal returns the error for the status word with which a card refused the file.
func (f *File) refusal(img *cardimage.Image, status apdu.Status) error {
	return fileError{f.explainRefusal(img, status), f}
}

func (f *File) explainRefusal(img *cardimage.Image, status apdu.Status) error {
	switch {
	case status == apdu.NotFound:
		return f.absence(img)
	case status == apdu.Corrupt:
		return transientError{f.Blame(lang.Wrap(structures.ErrDamaged, "the card marks it as corrupt (6281)"))}
	case status == apdu.NotAllowed && img.Mobile:
		return ErrLocked
	case status == apdu.Denied && f.Access == WithPIN:
		return lang.Wrap(ErrNeedsPIN, "%s opens only with the cardholder's PIN", f.Name)
	case status == apdu.Denied && f.Access == WithPracticeCard:
		return lang.Wrap(ErrNeedsPracticeCard,
			"%s opens only to an HBA or SMC-B, by card-to-card authentication", f.Name)
	case status == apdu.Denied && apdu.ContactlessATR(img.ATR):
		return ErrNeedsCAN
	case status == apdu.Denied, status == apdu.NotAllowed, status == apdu.NotUsable, status == apdu.Deactivated:
		return lang.Wrap(ErrDenied, "the card denies access to %s (%04X)", f.Name, uint16(status))
	default:
		return transientError{lang.Errorf("reading %s failed: %w", f.Name, status)}
	}
}

func (f *File) absence(img *cardimage.Image) error {
	if f.Required && f != FileKVK && KindOf(img.RootAID) == EGK {
		return transientError{lang.Wrap(structures.ErrDamaged, "the card is damaged: %s is missing", f.Name)}
	}
	return lang.Wrap(ErrNoFile, "the card has no %s", f.Name)
}
