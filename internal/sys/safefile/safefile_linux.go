package safefile

import "golang.org/x/sys/unix"

func renameNoReplace(file, path string) error {
	return unix.Renameat2(unix.AT_FDCWD, file, unix.AT_FDCWD, path, unix.RENAME_NOREPLACE)
}

func syncAll() { unix.Sync() }
