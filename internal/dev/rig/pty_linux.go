package rig

import (
	"errors"
	"fmt"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// OpenPTY returns the two ends of a new pseudo-terminal: the person's, and the program's.
func OpenPTY() (person, device *os.File, err error) {
	person, err = os.OpenFile("/dev/ptmx", os.O_RDWR|syscall.O_NOCTTY, 0)
	if err != nil {
		return nil, nil, err
	}
	number, err := unlockPTY(person)
	if err == nil {
		device, err = os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|syscall.O_NOCTTY, 0)
	}
	if err != nil {
		return nil, nil, errors.Join(err, person.Close())
	}
	return person, device, nil
}

func unlockPTY(person *os.File) (number uint32, err error) {
	raw, err := person.SyscallConn() // Fd would put an end to deadlines
	if err != nil {
		return 0, err
	}
	var errUnlock, errNumber error
	err = raw.Control(func(fd uintptr) {
		errUnlock = unix.IoctlSetPointerInt(int(fd), unix.TIOCSPTLCK, 0)
		number, errNumber = unix.IoctlGetUint32(int(fd), unix.TIOCGPTN)
	})
	return number, errors.Join(err, errUnlock, errNumber)
}
