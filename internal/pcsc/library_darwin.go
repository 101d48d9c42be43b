package pcsc

import "unsafe"

type (
	dword  uint32
	handle int32
)

const (
	libraryName = "/System/Library/Frameworks/PCSC.framework/PCSC"
	// The struct is packed, so no padding follows the ATR.
	readerStateSize = unsafe.Offsetof(readerState{}.atr) + maxATR
)
