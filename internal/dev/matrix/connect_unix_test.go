//go:build unix

package matrix

import (
	"errors"
	"os"
	"strings"
	"syscall"
	"testing"

	"egk/internal/konnektor"
)

func TestAnAmendedFileStaysItsOwners(t *testing.T) {
	k := startKonnektor(t, konnektor.LoginNone, desk("g21")...)
	path := settingsFile(t, k.Settings(konnektor.LoginNone))
	owner, group := os.Getuid(), os.Getgid()
	if owner == 0 { // only root can give a file away
		owner, group = 65534, 65533
	}
	if err := errors.Join(os.Chown(path, owner, group), os.Chmod(path, 0o640)); err != nil {
		t.Fatal(err)
	}
	o := egk(t, "", "connect", "-o", path, "--reader", "Labor")
	var now syscall.Stat_t
	err := syscall.Stat(path, &now)
	if err != nil || !strings.Contains(contentOf(path), "id-Labor") || int(now.Uid) != owner || int(now.Gid) != group ||
		now.Mode&0o777 != 0o640 {
		t.Errorf("got %v, %+v, %+v; want the new desk, with the owner, group and mode of before", err, now, o)
	}
}
