package source

import (
	"cmp"
	"context"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
	"time"

	"github.com/gofrs/flock"

	"egk/internal/apdu"
	"egk/internal/lang"
	"egk/internal/sys/worker"
)

// A mobile terminal erases whichever record is active, so a second egk that activates
// the next one would get that erased unsaved. One lock covers all mobile terminals of
// the machine, as libraries, ports and numbers give the same one many names.

// ErrClaimed reports another egk that is at a mobile terminal.
var ErrClaimed = lang.Wrap(apdu.ErrBusy, "another egk is using a mobile terminal")

const (
	lockName   = "egk-mobile-terminal.lock"
	claimPause = 20 * time.Millisecond
)

// systemLockFile returns the path of the lock, which is the same for every account.
func systemLockFile() string {
	if runtime.GOOS == "windows" {
		return filepath.Join(cmp.Or(os.Getenv("ProgramData"), `C:\ProgramData`), lockName)
	}
	// A service may have a /tmp of its own, but only some systems open /run/lock to all.
	if info, err := os.Stat("/run/lock"); err == nil && info.Mode().Perm()&0o002 != 0 {
		return filepath.Join("/run/lock", lockName)
	}
	return filepath.Join("/tmp", lockName)
}

// Claim keeps every other egk from the mobile terminals until Close, or until this
// process dies. It waits up to the timeout for one that is there.
func (t *Terminal) Claim(ctx context.Context) error { return t.claim(ctx, t.options.Timeout) }

func (t *Terminal) claim(ctx context.Context, busyTimeout time.Duration) error {
	if t.lock != nil {
		return nil
	}
	path := cmp.Or(t.options.Devices.LockFile, systemLockFile())
	// It stays empty. In a shared folder, Linux refuses O_CREAT for another account's file.
	f, err := os.OpenFile(path, os.O_RDONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if err == nil {
		_, _ = f.Chmod(0o644), f.Close() // whatever the umask; a failure shows below
	}
	lock := flock.New(path, flock.SetFlag(os.O_RDONLY|syscall.O_NONBLOCK))
	for end := time.Now().Add(busyTimeout); ; {
		locked, err := lock.TryLock()
		switch {
		case err != nil:
			return lang.Errorf("the lock for mobile terminals cannot be taken: %v", err)
		case locked:
			t.lock = lock
			return nil
		case !time.Now().Before(end):
			return waitedOut{ErrClaimed}
		}
		if err := worker.Pause(ctx, claimPause); err != nil {
			return worker.KeepCause(err, ErrClaimed)
		}
	}
}
