package safefile

import (
	"io/fs"

	"golang.org/x/sys/windows"
)

// publish gives temp the name path, unless that is taken.
func publish(temp, path string) error { return move(temp, path, 0) }

// overwrite gives temp the name path, whatever is there.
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
	if err := windows.MoveFileEx(from, to, flags|windows.MOVEFILE_WRITE_THROUGH); err != nil {
		return &fs.PathError{Op: "create", Path: path, Err: err}
	}
	return nil
}

// syncDir has nothing to do: Windows cannot sync a folder, so move writes through.
func syncDir(string) error { return nil }
