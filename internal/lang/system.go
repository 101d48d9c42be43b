package lang

// The errors of the system and of Go, which egk does not word itself.

import (
	"errors"
	"io/fs"
	"os"
	"strings"
)

const (
	notExist   Phrase = "no such file or directory"
	permission Phrase = "permission denied"
	exists     Phrase = "file exists"
)

// endings are the common ones, of Unix, of its loader of libraries and of Windows.
var endings = []Phrase{
	notExist, permission, exists, "is a directory", "not a directory", "no space left on device", "disk quota exceeded",
	"read-only file system", "broken pipe", "input/output error", "file too large", "file name too long",
	"too many levels of symbolic links", "bad file descriptor",

	"cannot open shared object file: No such file or directory", "cannot open shared object file: Permission denied",
	"invalid ELF header", "file too short", "wrong ELF class: ELFCLASS32", "wrong ELF class: ELFCLASS64",

	"There is not enough space on the disk.", "The media is write protected.", "The device is not ready.",
	"The process cannot access the file because it is being used by another process.",
	"The specified module could not be found.", "The filename, directory name, or volume label syntax is incorrect.",
}

func (l Language) describeForeign(err error) string {
	switch err := err.(type) { //nolint:errorlint // only the outermost error has the whole text
	case *fs.PathError:
		return err.Path + ": " + l.Describe(err.Err)
	case *os.LinkError:
		return err.New + ": " + l.Describe(err.Err)
	}
	for _, ending := range endings {
		if start, found := strings.CutSuffix(err.Error(), string(ending)); found {
			return start + ending.In(l)
		}
	}
	switch { // Windows has many words for these
	case errors.Is(err, fs.ErrNotExist):
		return notExist.In(l)
	case errors.Is(err, fs.ErrPermission):
		return permission.In(l)
	case errors.Is(err, fs.ErrExist):
		return exists.In(l)
	default:
		return err.Error()
	}
}
