// Package pace opens a secure channel to a contactless card, and is the layer
// that sends commands through it.
//
// Anyone nearby could talk to such a card. So it first wants proof that its holder
// has seen it: the six digits printed on it (card access number, CAN). From these,
// PACE (BSI TR-03110, ICAO 9303-11) derives keys without ever sending them.
package pace

import (
	"bytes"
	"crypto/rand"
	"crypto/subtle"
	"io"
	"slices"
	"strings"

	"egk/internal/apdu"
	"egk/internal/lang"
	"egk/internal/structures"
)

// Why there is no channel.
var (
	ErrCANForm  = lang.New("a CAN is 6 digits")
	ErrWrongCAN = lang.New("wrong CAN")
	// ErrRefused reports a card that does not start PACE as egk asks for it.
	ErrRefused = lang.New("the card refuses to open a contactless channel")
	// ErrBroken reports an answer that cannot be trusted. A new PACE may help.
	ErrBroken = lang.Wrap(apdu.ErrTransmission, "communication with the card failed over the contactless channel")
)

// CAN is a card access number. Its zero value is none.
type CAN struct{ digits [6]byte }

// ParseCAN takes six digits, with spaces or without.
func ParseCAN(text string) (can CAN, err error) {
	digits := strings.Join(strings.Fields(text), "")
	if len(digits) != len(can.digits) || strings.Trim(digits, "0123456789") != "" {
		return can, ErrCANForm
	}
	copy(can.digits[:], digits)
	return can, nil
}

// The one suite that eGKs have: ECDH with generic mapping and AES-128, on brainpoolP256r1.
var (
	protocol     = []byte{0x04, 0x00, 0x7F, 0x00, 0x07, 0x02, 0x02, 0x04, 0x02, 0x02}
	withItsCurve = slices.Concat(protocol, []byte{0x02, 0x01, 0x02, 0x02, 0x01, 0x0D}) // version 2, parameters 13
)

// Offers reports whether a card's list of its protocols (EF.CardAccess) has that suite.
func Offers(list []byte) bool { return bytes.Contains(list, withItsCurve) }

// canReference tells the card which of its passwords is meant.
const canReference = 0x02

// Tags of GENERAL AUTHENTICATE. The card answers each of the terminal's with the next.
const (
	tagStep         = 0x7C
	tagNonce        = 0x80
	tagMapping      = 0x81
	tagKeyAgreement = 0x83
	tagToken        = 0x85
)

// Open runs PACE with a card whose root is selected. With short, the channel does
// without extended length.
func Open(next apdu.Transmitter, can CAN, short bool) (*Channel, error) {
	k, err := handshake{next, rand.Reader}.run(can.digits[:], canReference)
	if err != nil {
		return nil, err
	}
	return &Channel{next: next, keys: k, short: short}, nil
}

type handshake struct {
	card   apdu.Transmitter
	random io.Reader
}

func (h handshake) run(password []byte, reference byte) (keys, error) {
	choice := slices.Concat(object(0x80, protocol), object(0x83, []byte{reference}))
	start := apdu.Command{Ins: apdu.InsSetSecurity, P1: 0xC1, P2: 0xA4, Data: choice}
	r, err := apdu.Exchange(h.card, start.Bytes())
	if err != nil {
		return keys{}, err
	}
	if r.Status != apdu.OK {
		return keys{}, lang.Errorf("%w: %w", ErrRefused, r.Status)
	}

	// 1. The card sends a random number that only the password uncovers.
	hidden, err := h.step(nil, tagNonce, blockSize)
	if err != nil {
		return keys{}, err
	}
	nonce := make([]byte, blockSize)
	newCipher(deriveKey(password, passwordKey)).Decrypt(nonce, hidden)

	// 2. A first key exchange and that number give a point that only these two know.
	mapping, err := h.exchangeKeys(tagMapping, basePoint())
	if err != nil {
		return keys{}, err
	}
	generator := basePoint().times(nonce).plus(mapping.shared)
	if !generator.valid() {
		return keys{}, lang.Errorf("%w: the card's key cannot be used", ErrBroken)
	}

	// 3. A second, from that point, gives the keys.
	agreed, err := h.exchangeKeys(tagKeyAgreement, generator)
	if err != nil {
		return keys{}, err
	}
	k := newKeys(agreed.shared.x.FillBytes(make([]byte, coordinateSize)))

	// 4. Each side proves that it has them. Only here does a wrong password show.
	token, err := h.step(object(tagToken, k.token(agreed.theirs)), tagToken+1, macSize)
	if err != nil {
		return keys{}, err
	}
	if subtle.ConstantTimeCompare(token, k.token(agreed.ours)) != 1 {
		return keys{}, lang.Errorf("%w: the card does not prove that it has the keys", ErrBroken)
	}
	return k, nil
}

// keyExchange is the outcome of one Diffie-Hellman exchange.
type keyExchange struct {
	ours, theirs []byte // the public keys
	shared       point
}

func (h handshake) exchangeKeys(tag byte, generator point) (keyExchange, error) {
	private, err := newPrivateKey(h.random)
	if err != nil {
		return keyExchange{}, err
	}
	ours := generator.times(private).bytes()
	theirs, err := h.step(object(tag, ours), tag+1, len(ours))
	if err != nil {
		return keyExchange{}, err
	}
	// With our own key, a mere echo could pass for the card.
	public, ok := parsePoint(theirs)
	if !ok || bytes.Equal(theirs, ours) {
		return keyExchange{}, lang.Errorf("%w: the card's key cannot be used", ErrBroken)
	}
	return keyExchange{ours, theirs, public.times(private)}, nil
}

// step sends one GENERAL AUTHENTICATE, and returns the value with this tag and size.
func (h handshake) step(data []byte, tag byte, size int) ([]byte, error) {
	command := apdu.Command{
		Class: apdu.ClassChained, Ins: apdu.InsAuthenticate, Data: object(tagStep, data), Ne: apdu.WildcardShort,
	}
	last := tag == tagToken+1
	if last {
		command.Class = apdu.ClassISO
	}
	r, err := apdu.Exchange(h.card, command.Bytes())
	switch {
	case err != nil:
		return nil, err
	case last && r.Status == apdu.AuthenticationFailed:
		return nil, ErrWrongCAN
	case r.Status != apdu.OK:
		return nil, lang.Errorf("%w: %w", ErrBroken, r.Status)
	}
	value := first(first(r.Data, tagStep), tag)
	if len(value) != size {
		return nil, lang.Errorf("%w: an answer is malformed", ErrBroken)
	}
	return value, nil
}

func object(tag byte, value []byte) []byte { return structures.Object{Tag: tag, Value: value}.Bytes() }

// first returns the value of the first object if that has this tag, and otherwise nil.
func first(data []byte, tag byte) []byte {
	if list, err := structures.ParseObjects(data); err == nil && len(list) > 0 && list[0].Tag == tag {
		return list[0].Value
	}
	return nil
}
