package safefile

import (
	"errors"
	"io/fs"
	"os"
	"time"

	"golang.org/x/sys/windows"
)

// renameNew gives a file the name path, unless that is taken.
func renameNew(temp, path string) error { return move(temp, path, 0) }

// overwrite gives a file the name path, whatever is there.
func overwrite(temp, path string) error { return move(temp, path, windows.MOVEFILE_REPLACE_EXISTING) }

func move(temp, path string, flags uint32) error {
	from, err := windows.UTF16PtrFromString(temp)
	if err != nil {
		return err
	}
	to, err := windows.UTF16PtrFromString(path)
	if err != nil {
		return err
	}
	err = pastScanner(func() error { return windows.MoveFileEx(from, to, flags|windows.MOVEFILE_WRITE_THROUGH) })
	if err != nil {
		return &fs.PathError{Op: "create", Path: path, Err: err}
	}
	return nil
}

func remove(path string) error { return pastScanner(func() error { return os.Remove(path) }) }

// scannerTime is as long as Go's own tools give a virus scanner.
const scannerTime = 2 * time.Second

// pastScanner tries again, as a virus scanner holds each new file for a moment.
func pastScanner(operation func() error) error {
	started := time.Now()
	for wait := time.Millisecond; ; wait = min(2*wait, 100*time.Millisecond) {
		err := operation()
		held := errors.Is(err, windows.ERROR_SHARING_VIOLATION) || errors.Is(err, windows.ERROR_ACCESS_DENIED)
		if !held || time.Since(started) > scannerTime {
			return err
		}
		time.Sleep(wait)
	}
}

// openAlone lets other programs only read the file meanwhile.
func openAlone(path string) (*os.File, error) {
	name, err := windows.UTF16PtrFromString(path)
	if err != nil {
		return nil, err
	}
	handle, err := windows.CreateFile(name, windows.GENERIC_READ|windows.GENERIC_WRITE, windows.FILE_SHARE_READ,
		nil, windows.OPEN_ALWAYS, windows.FILE_ATTRIBUTE_NORMAL, 0)
	switch {
	case errors.Is(err, windows.ERROR_SHARING_VIOLATION), errors.Is(err, windows.ERROR_LOCK_VIOLATION):
		return nil, ErrHeld
	case err != nil:
		return nil, &fs.PathError{Op: "open", Path: path, Err: err}
	default:
		return os.NewFile(uintptr(handle), path), nil
	}
}

// syncDir has nothing to do: Windows cannot sync a folder, so move writes through.
func syncDir(string) error { return nil }
