package console

import (
	"errors"
	"os"
	"path/filepath"

	"golang.org/x/sys/windows"
)

func enableColour(screen *os.File) bool {
	var mode uint32
	handle := windows.Handle(screen.Fd())
	return windows.GetConsoleMode(handle, &mode) == nil &&
		windows.SetConsoleMode(handle, mode|windows.ENABLE_VIRTUAL_TERMINAL_PROCESSING) == nil
}

// IsClosedPipe reports whether a write has failed as the reader of its pipe has left.
func IsClosedPipe(err error) bool {
	return errors.Is(err, windows.ERROR_BROKEN_PIPE) || errors.Is(err, windows.ERROR_NO_DATA)
}

// OnClosedPipe does nothing, as Windows cannot watch a pipe. The next write notices.
func (*Console) OnClosedPipe(func()) {}

// displayLanguage returns a name such as de-DE.
func displayLanguage() string {
	names, err := windows.GetUserPreferredUILanguages(windows.MUI_LANGUAGE_NAME)
	if err != nil || len(names) == 0 {
		return ""
	}
	return names[0]
}

// StdoutIsJournal reports whether stdout is systemd's journal, which Windows lacks.
func (*Console) StdoutIsJournal() bool { return false }

// StdoutFile returns the name of the file that stdout is, or "" if it is none or the system does not tell.
func (c *Console) StdoutFile() string {
	f, isFile := c.Stdout.(*os.File)
	if !isFile {
		return ""
	}
	handle := windows.Handle(f.Fd())
	// The name of a pipe is asked of the program at its other end, which may not answer.
	if kind, _ := windows.GetFileType(handle); kind != windows.FILE_TYPE_DISK {
		return ""
	}
	var name [windows.MAX_LONG_PATH]uint16
	if _, err := windows.GetFinalPathNameByHandle(handle, &name[0], uint32(len(name)), 0); err != nil {
		return ""
	}
	return filepath.Base(windows.UTF16ToString(name[:]))
}
