//go:build unix

package console

import (
	"errors"
	"fmt"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

func enableColour(*os.File) bool { return true }

// IsClosedPipe reports whether a write has failed as the reader of its pipe has left.
func IsClosedPipe(err error) bool { return errors.Is(err, syscall.EPIPE) }

// OnClosedPipe calls f as soon as nobody reads stdout any more, so that
// "egk watch | head -1" need not wait for another card to notice.
func (c *Console) OnClosedPipe(f func()) {
	pipe, ok := c.Stdout.(*os.File)
	if !ok {
		return
	}
	if info, err := pipe.Stat(); err != nil || info.Mode()&os.ModeNamedPipe == 0 {
		return
	}
	go func() {
		stdout := []unix.PollFd{{Fd: int32(pipe.Fd())}}
		for {
			if _, err := unix.Poll(stdout, -1); !errors.Is(err, unix.EINTR) {
				break
			}
		}
		if stdout[0].Revents&(unix.POLLERR|unix.POLLHUP) != 0 {
			f()
		}
	}()
}

// displayLanguage is Windows' setting. Here the variables say it all.
func displayLanguage() string { return "" }

// StdoutIsJournal reports whether stdout is systemd's journal. It compares the stream that systemd
// names, as children inherit the variable.
func (c *Console) StdoutIsJournal() bool {
	var stat unix.Stat_t
	f, isFile := c.Stdout.(*os.File)
	return isFile && unix.Fstat(int(f.Fd()), &stat) == nil &&
		c.getenv("JOURNAL_STREAM") == fmt.Sprintf("%d:%d", stat.Dev, stat.Ino)
}

// StdoutFile returns the name of the file that stdout is, or "" if it is none or the system does not tell.
func (c *Console) StdoutFile() string {
	f, isFile := c.Stdout.(*os.File)
	if !isFile {
		return ""
	}
	name, _ := os.Readlink(fmt.Sprintf("/proc/self/fd/%d", f.Fd())) // macOS has none
	return name
}
