package apdu

import "bytes"

// A contactless card has no ATR, so its reader makes one up.

// ContactlessATR recognises the form of PC/SC part 3, and another that some readers use.
func ContactlessATR(atr []byte) bool {
	if len(atr) < 4 || atr[0] != 0x3B {
		return false
	}
	standard := atr[1]&0xF0 == 0x80 && bytes.HasPrefix(atr[2:], []byte{0x80, 0x01})
	other := atr[1]&0xF0 == 0xF0 && bytes.HasPrefix(atr[2:], []byte{0x91, 0x00, 0xFF, 0x91, 0x81, 0x71})
	return standard || other
}

// StorageCard marks the ATR of a card without a processor (PC/SC part 3). The byte
// after it names the card's standard.
var StorageCard = []byte{0xA0, 0x00, 0x00, 0x03, 0x06}

// BadgeATR recognises a contactless storage card, such as a door badge. The
// standards 0D to 10 have contacts, as a KVK does, and 00 says nothing.
func BadgeATR(atr []byte) bool {
	_, standard, found := bytes.Cut(atr, StorageCard)
	return found && len(standard) > 0 && standard[0] != 0 && (standard[0] < 0x0D || standard[0] > 0x10)
}
