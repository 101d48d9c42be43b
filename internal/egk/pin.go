package egk

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"egk/internal/apdu"
	"egk/internal/cardimage"
	"egk/internal/lang"
)

// References of PINs (gemSpec_COS).
const (
	practicePIN   = 0x01 // of an HBA or SMC-B
	cardholderPIN = 0x02
)

// Why a PIN was not sent, or not accepted.
var (
	ErrPINForm    = lang.New("a PIN is 6 to 8 digits")
	ErrPINWrong   = lang.New("wrong PIN")
	ErrPINLastTry = lang.New("only one try is left for this card's PIN, so it was not sent")
	ErrPINUseless = lang.New("the card's PIN cannot be used")
	ErrPINRefused = errors.New("PIN refused")
	ErrNoPIN      = lang.Errorf("%w: only an eGK itself has one", ErrPINUseless)
)

// PIN is a PIN in the form that VERIFY takes: a format-2 block of ISO 9564.
type PIN [8]byte

// ParsePIN checks the form of a PIN, so that a slip costs no try.
func ParsePIN(digits string) (pin PIN, err error) {
	if len(digits) < 6 || len(digits) > 8 || strings.Trim(digits, "0123456789") != "" {
		return pin, ErrPINForm
	}
	block := fmt.Sprintf("2%d%s", len(digits), digits) + strings.Repeat("F", 14-len(digits))
	_, err = hex.Decode(pin[:], []byte(block))
	return pin, err
}

// PINStatus is a card's answer to GET PIN STATUS.
type PINStatus apdu.Status

// Known reports whether the answer is one that a PIN can give.
func (s PINStatus) Known() bool {
	switch status := apdu.Status(s); status {
	case apdu.OK, apdu.PINTransport, apdu.PINEmpty, apdu.PINDisabled, apdu.PINBlocked:
		return true
	default:
		_, counted := status.Tries()
		return counted
	}
}

// Tries returns the tries left, if the card counts them now.
func (s PINStatus) Tries() (int, bool) {
	if apdu.Status(s) == apdu.PINBlocked {
		return 0, true
	}
	return apdu.Status(s).Tries()
}

func (s PINStatus) String() string { return s.In(lang.English) }

// In gives the status in a language.
func (s PINStatus) In(l lang.Language) string {
	switch tries, counted := s.Tries(); {
	case apdu.Status(s) == apdu.OK:
		return l.Sprintf("verified")
	case !counted:
		return apdu.Status(s).Meaning().In(l)
	case tries == 0:
		return l.Sprintf("blocked, no tries left")
	case tries == 1:
		return l.Sprintf("1 try left")
	default:
		return l.Sprintf("%d tries left", tries)
	}
}

// Open reports whether the files are open without a VERIFY.
func (s PINStatus) Open() bool {
	return apdu.Status(s) == apdu.OK || apdu.Status(s) == apdu.PINDisabled
}

// MayTry says whether a PIN may be sent. The last try must be allowed.
func (s PINStatus) MayTry(allowLastTry bool) error {
	switch tries, _ := s.Tries(); {
	case apdu.Status(s) == apdu.Denied: // no card says that on its contacts
		return ErrNeedsCAN
	case tries == 0:
		return lang.Errorf("%w: %v", ErrPINUseless, s)
	case tries == 1 && !allowLastTry:
		return ErrPINLastTry
	default:
		return nil
	}
}

func pinStatus(reference byte) apdu.Command {
	return apdu.Command{Class: apdu.ClassGematik, Ins: apdu.InsVerify, P2: reference}
}

// PINStatus asks for the state of the cardholder's PIN, which spends no try.
func (c *Card) PINStatus() (PINStatus, error) {
	if err := insuranceOnly(c.Identify(Gentle)); err != nil {
		return 0, err
	}
	if c.identity.Kind != EGK {
		return 0, ErrNoPIN
	}
	if err := c.secure(whole); err != nil {
		return 0, err
	}
	r, err := c.send(pinStatus(cardholderPIN))
	switch {
	case err != nil:
	case PINStatus(r.Status).Known():
		c.image.PINStatus = r.Status
	case !r.Status.Lacking() && r.Status != apdu.Denied:
		err = transientError{lang.Errorf("asking for the PIN's status failed: %w", r.Status)}
	}
	return PINStatus(r.Status), err
}

// Fingerprint tells this card from another: by its serial number or, as some
// lack one, by its personal data. Nothing else counts, not even their padding: how much
// of a file arrives depends on the size of the reads.
func (c *Card) Fingerprint() ([sha256.Size]byte, error) {
	own := []*File{FileGDO, FilePD}
	_, err := c.Fetch(own...)
	var identifying cardimage.Image
	for _, f := range own {
		data := c.image.Files[f.Path()].Data
		identifying.Put(f.Path(), cardimage.File{Data: data[:min(len(data), f.Extent(data))]})
	}
	return identifying.Digest(), err
}

// Unlock checks the tries left and sends VERIFY, once whatever happens.
func (c *Card) Unlock(pin PIN, allowLastTry bool) error {
	status, err := c.PINStatus()
	if err != nil || status.Open() {
		return err
	}
	if err := status.MayTry(allowLastTry); err != nil {
		return err
	}
	if _, err := c.contactless(used); err != nil { // Send must know
		return err
	}
	r, err := c.Send(apdu.Command{Ins: apdu.InsVerify, P2: cardholderPIN, Data: pin[:]}.Bytes())
	_, counted := r.Status.Tries()
	switch {
	case !c.pinSent:
		return err
	case err != nil:
		return lang.Errorf("sending the PIN, which may have cost a try: %w", err)
	case r.Status == apdu.OK:
		return nil
	case counted:
		return lang.Errorf("%w: %v", ErrPINWrong, PINStatus(r.Status))
	case r.Status == apdu.PINBlocked:
		return lang.Errorf("%w: %w", ErrPINUseless, r.Status)
	case r.Status.Failing():
		return lang.Wrap(apdu.ErrTransmission, "sending the PIN, which may have cost a try: %w", r.Status)
	// The card has just counted its tries, so it knows the command and its PIN is in order.
	case r.Status == apdu.NotUsable:
		return lang.Wrap(ErrPINRefused,
			"the reader has refused to pass the PIN on, or it is still the transport PIN: %v", r.Status)
	default:
		return lang.Wrap(ErrPINRefused, "the PIN was refused, most likely by the reader: %v", r.Status)
	}
}
