//go:build linux || darwin

package pcsc

import "github.com/ebitengine/purego"

type char = byte

const (
	textSuffix  = ""
	maxATR      = 33
	protocolRaw = 4
)

func openLibrary() (lookup func(name string) (uintptr, error), err error) {
	lib, err := purego.Dlopen(libraryName, purego.RTLD_NOW|purego.RTLD_LOCAL)
	return func(name string) (uintptr, error) { return purego.Dlsym(lib, name) }, err
}

func callC(address uintptr, args []uintptr) uintptr {
	result, _, _ := purego.SyscallN(address, args...)
	return result
}

func toC(s string) []char { return append([]byte(s), 0) }

func fromC(s []char) string { return string(s) }
