package ctapi

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
	"unsafe"

	"golang.org/x/sys/windows"
)

// library is never unloaded: some leave threads running after CT_close.
type library struct{ ctInit, ctData, ctClose uintptr }

func load(path string) (*library, error) {
	var flags uintptr
	if filepath.Base(path) != path {
		// The DLLs that this one needs lie beside it.
		if absolute, err := filepath.Abs(path); err == nil {
			path, flags = absolute, windows.LOAD_WITH_ALTERED_SEARCH_PATH
		}
	}
	windows.SetErrorMode(windows.SEM_FAILCRITICALERRORS) // an error code, not a dialog
	dll, err := windows.LoadLibraryEx(path, 0, flags)
	if errors.Is(err, windows.ERROR_BAD_EXE_FORMAT) || err != nil && inOtherSystemFolder(path) {
		return nil, wrongWidth(path)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %s: %w", ErrNoLibrary, path, err)
	}
	l := &library{symbol(dll, "CT_init", 8), symbol(dll, "CT_data", 28), symbol(dll, "CT_close", 4)}
	if l.ctInit == 0 || l.ctData == 0 || l.ctClose == 0 {
		return nil, fmt.Errorf("%w: %s lacks CT_init, CT_data or CT_close", ErrNoLibrary, path)
	}
	return l, nil
}

func wrongWidth(path string) error {
	if runtime.GOARCH == "386" {
		return fmt.Errorf("%w: %s is not a 32-bit DLL; a 64-bit one needs the windows-amd64 build", ErrWrongWidth, path)
	}
	return fmt.Errorf("%w: %s is not a 64-bit DLL; a 32-bit one needs the windows-386 build", ErrWrongWidth, path)
}

// inOtherSystemFolder finds a DLL that was installed for the other width, where
// the loader does not look.
func inOtherSystemFolder(name string) bool {
	folder := "SysWOW64"
	if runtime.GOARCH == "386" {
		folder = "Sysnative"
	}
	root, err := windows.GetSystemWindowsDirectory()
	if err != nil || filepath.Base(name) != name {
		return false
	}
	_, err = os.Stat(filepath.Join(root, folder, name))
	return err == nil
}

// symbol also tries the names that compilers give to stdcall functions.
func symbol(dll windows.Handle, name string, argumentBytes int) uintptr {
	decorated := fmt.Sprintf("%s@%d", name, argumentBytes)
	for _, name := range []string{name, "_" + decorated, decorated} {
		if address, err := windows.GetProcAddress(dll, name); err == nil {
			return address
		}
	}
	return 0
}

func (l *library) init(number, port uint16) result {
	r, _, _ := syscall.SyscallN(l.ctInit, uintptr(number), uintptr(port))
	return result(r)
}

func (l *library) data(number uint16, to Address, command, buffer []byte) (int, result) {
	from, size := uint8(fromHost), uint16(len(buffer))
	r, _, _ := syscall.SyscallN(l.ctData, uintptr(number), uintptr(unsafe.Pointer(&to)), uintptr(unsafe.Pointer(&from)),
		uintptr(len(command)), uintptr(unsafe.Pointer(&command[0])), uintptr(unsafe.Pointer(&size)), uintptr(unsafe.Pointer(&buffer[0])))
	return int(size), result(r)
}

func (l *library) close(number uint16) { _, _, _ = syscall.SyscallN(l.ctClose, uintptr(number)) }
