package mounts

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/moby/sys/mountinfo"

	"egk/internal/lang"
)

var systemTable = readTable

func readTable() (table Table) {
	mounted, err := mountinfo.GetMounts(nil)
	if err != nil { // without /proc, every share would look missing
		return table
	}
	for _, mount := range mounted {
		table.Mounted = append(table.Mounted, mount.Mountpoint)
	}
	fstab, _ := os.ReadFile("/etc/fstab") // a system may have none
	for _, point := range sharesIn(string(fstab)) {
		// A share that is mounted is not touched: if its server is down, that could hang.
		if !slices.Contains(table.Mounted, point) {
			table.Missing = append(table.Missing, resolve(point))
		}
	}
	return table
}

var networkTypes = []string{"cifs", "smb3", "nfs", "nfs4", "davfs", "fuse.sshfs"}

// sharesIn returns the mount points of an fstab's network entries. Local disks are
// left out, as a container may list those of its host and never mount them.
func sharesIn(fstab string) (points []string) {
	unescape := strings.NewReplacer(`\040`, " ", `\011`, "\t", `\012`, "\n", `\134`, `\`)
	for line := range strings.Lines(fstab) {
		fields := strings.Fields(line)
		if len(fields) < 3 || strings.HasPrefix(fields[0], "#") {
			continue
		}
		point, kind := unescape.Replace(fields[1]), fields[2]
		needsNetwork := len(fields) > 3 && slices.Contains(strings.Split(fields[3], ","), "_netdev")
		if filepath.IsAbs(point) && (needsNetwork || slices.Contains(networkTypes, kind)) {
			points = append(points, filepath.Clean(point))
		}
	}
	return points
}

// absolute also notices a working folder that was entered before a share was mounted
// over it. A relative path then still leads into the bare folder.
func absolute(path string) (string, error) {
	if filepath.IsAbs(path) {
		return path, nil
	}
	working, err := syscall.Getwd()
	if err != nil {
		return "", &fs.PathError{Op: "open", Path: ".", Err: err}
	}
	here, errHere := os.Stat(".")
	named, errNamed := os.Stat(working)
	replaced := errNamed == nil && errHere == nil && !os.SameFile(here, named)
	if replaced || errors.Is(errNamed, fs.ErrNotExist) {
		return "", lang.Wrap(ErrHidden, "the working folder %s is hidden by a drive that was mounted over it", working)
	}
	return filepath.Join(working, path), nil
}
