package pcsc

import "unsafe"

// pcsc-lite makes all of these a C long.
type (
	dword  uint
	handle int
)

const (
	libraryName     = "libpcsclite.so.1"
	readerStateSize = unsafe.Sizeof(readerState{})
)
