package pcsc

import (
	"syscall"
	"unicode/utf16"
	"unsafe"

	"golang.org/x/sys/windows"
)

type (
	dword  uint32
	handle uintptr
	char   = uint16
)

const (
	textSuffix      = "W"
	maxATR          = 36
	protocolRaw     = 0x10000
	readerStateSize = unsafe.Sizeof(readerState{})
)

// openLibrary looks in the system folder only, so that a DLL planted beside
// egk.exe never sees a patient's data.
func openLibrary() (lookup func(name string) (uintptr, error), err error) {
	dll, err := windows.LoadLibraryEx("winscard.dll", 0, windows.LOAD_LIBRARY_SEARCH_SYSTEM32)
	return func(name string) (uintptr, error) { return windows.GetProcAddress(dll, name) }, err
}

func callC(address uintptr, args []uintptr) uintptr {
	result, _, _ := syscall.SyscallN(address, args...)
	return result
}

func toC(s string) []char { return append(utf16.Encode([]rune(s)), 0) }

func fromC(s []char) string { return string(utf16.Decode(s)) }
