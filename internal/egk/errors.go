package egk

import (
	"errors"
	"fmt"

	"egk/internal/apdu"
	"egk/internal/cardimage"
	"egk/internal/structures"
)

// Why a card cannot be read, or not in full.
var (
	ErrNotInsurance      = errors.New("not an insurance card")
	ErrNoMemoryCards     = errors.New("the reader reports a memory card, such as a KVK, but cannot read memory cards")
	ErrUnknownVersion    = errors.New("cannot be processed")
	ErrBlocked           = errors.New("the card's health application is blocked (deactivated)")
	ErrUpdateInterrupted = errors.New("an update of the card's data was interrupted, so the data may be inconsistent")
	ErrNeedsCAN          = errors.New("the card was presented contactless, and gives its data only with its CAN")
	ErrLocked            = errors.New("the terminal is locked")
	ErrDenied            = errors.New("the card denies access")
	ErrNeedsPIN          = errors.New("opens only with the cardholder's PIN")
	ErrNeedsPracticeCard = errors.New("opens only to an HBA or SMC-B, by card-to-card authentication")
	ErrSkipped           = errors.New("is not in the image, as its source did not hold all of it")
	ErrNoFile            = errors.New("the card has no")
)

// NotInsuranceError is the ErrNotInsurance of a certain kind of card.
type NotInsuranceError struct{ Kind Kind }

func (e NotInsuranceError) Error() string {
	if e.Kind == Unknown {
		return "this is not an insurance card: it has neither the eGK's nor the KVK's application"
	}
	return fmt.Sprintf("this is not an insurance card, but a card of the practice (%s)", e.Kind)
}

func (NotInsuranceError) Unwrap() error { return ErrNotInsurance }

// doubtful marks a failure that a disturbance may have caused, rather than the card.
type doubtful struct{ error }

func (d doubtful) Unwrap() error { return d.error }

// Transient reports whether starting over may get past an error.
func Transient(err error) bool {
	_, inDoubt := errors.AsType[doubtful](err)
	return inDoubt || errors.Is(err, apdu.ErrReset) || errors.Is(err, apdu.ErrTransmission)
}

// refusal explains the status word with which a card refused the file.
func (f *File) refusal(img *cardimage.Image, status apdu.Status) error {
	switch {
	case status == apdu.NotFound:
		return f.absence(img)
	case status == apdu.Corrupt:
		return doubtful{f.blame(fmt.Errorf("%w: the card marks it as corrupt (6281)", structures.ErrDamaged))}
	case status == apdu.NotAllowed && img.Mobile:
		return ErrLocked
	case status == apdu.Denied && f.Access == WithPIN:
		return fmt.Errorf("%s %w", f.Name, ErrNeedsPIN)
	case status == apdu.Denied && f.Access == WithPracticeCard:
		return fmt.Errorf("%s %w", f.Name, ErrNeedsPracticeCard)
	case status == apdu.Denied && apdu.ContactlessATR(img.ATR):
		return ErrNeedsCAN
	case status == apdu.Denied, status == apdu.NotAllowed, status == apdu.NotUsable, status == apdu.Deactivated:
		return fmt.Errorf("%w to %s (%04X)", ErrDenied, f.Name, uint16(status))
	default:
		return doubtful{fmt.Errorf("reading %s failed: %w", f.Name, status)}
	}
}

func (f *File) absence(img *cardimage.Image) error {
	if f.Required && f != FileKVK && KindOf(img.RootAID) == EGK {
		// A card that was reset unnoticed is back in its root, and says the same.
		return doubtful{fmt.Errorf("the card is %w: %s is missing", structures.ErrDamaged, f.Name)}
	}
	return fmt.Errorf("%w %s", ErrNoFile, f.Name)
}
