package pcsc

import (
	"bytes"
	"runtime"
	"slices"
	"strings"

	"egk/internal/apdu"
)

// Reader is one slot, as it was when it was listed.
type Reader struct {
	Name    string
	Present bool   // there is a card in it
	Mute    bool   // that card has failed to answer
	InUse   bool   // some program, perhaps egk itself, has a connection to the card in the reader
	ATR     []byte // the answer to reset: the first bytes that a card sends
	// Events counts insertions and removals, which reveals a card swapped between
	// two looks. It wraps around, and starts over with the service.
	Events uint16

	// removals counts those that a Monitor has seen. It stands in for Events, which macOS lacks.
	removals int
	state    dword // as the service has reported it
}

func newReader(name string, atr []byte, state dword) Reader {
	return Reader{
		Name: name, ATR: atr, Present: state&statePresent != 0, Mute: state&stateMute != 0,
		InUse:  state&(stateInUse|stateExclusive) != 0,
		Events: uint16(state >> 16), state: state &^ stateChanged,
	}
}

// countsLate is set for pcscd, which shows a card a moment before it counts the
// insertion, and counts two events for a swap. Other services may count one.
const countsLate = runtime.GOOS == "linux"

// StillHolds reports whether the card of an earlier look has stayed in the slot.
func (r Reader) StillHolds(earlier Reader) bool {
	events := r.Events - earlier.Events
	counted := events > 1 || (events == 1 && !countsLate)
	// With a counter the ATR is no evidence: a card may have another after a reset.
	otherATR := r.Events == 0 && len(r.ATR) > 0 && len(earlier.ATR) > 0 && !bytes.Equal(r.ATR, earlier.ATR)
	return earlier.Present && r.Present && !counted && !otherATR && r.removals == earlier.removals
}

// MemoryCard recognises what readers make of a memory card's four bytes of answer:
// those alone, those behind 3B 04, or the form of PC/SC part 3.
func (r Reader) MemoryCard() bool {
	bare := len(r.ATR) == 4 && r.ATR[0] != 0x3B
	wrapped := bytes.HasPrefix(r.ATR, []byte{0x3B, 0x04}) || bytes.Contains(r.ATR, []byte{0x13, 0x10, 0x91})
	return bare || wrapped || (bytes.Contains(r.ATR, apdu.StorageCard) && !apdu.BadgeATR(r.ATR))
}

// Contactless reports whether the card lies on a field, and is not inserted.
func (r Reader) Contactless() bool { return apdu.ContactlessATR(r.ATR) && !r.MemoryCard() }

// Virtual reports whether the card is one that Windows makes up for logging in.
// Those have Microsoft's own identifier in their ATR.
func (r Reader) Virtual() bool {
	return bytes.Contains(r.ATR, []byte{0xA0, 0x00, 0x00, 0x03, 0x97}) ||
		slices.ContainsFunc([]string{"Windows Hello", "Microsoft Virtual Smart Card", "UICC"}, func(name string) bool {
			return strings.Contains(r.Name, name)
		})
}
