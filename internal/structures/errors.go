// Package structures turns the bytes of a card's files into values, one layout
// a file. It does no I/O, and its errors never quote the data.
package structures

import (
	"errors"
	"fmt"
)

var (
	// ErrDamaged reports bytes that do not fit their layout.
	ErrDamaged = errors.New("damaged")
	// ErrChecksum reports a check byte that does not match. It is an ErrDamaged.
	ErrChecksum = fmt.Errorf("%w: wrong checksum", ErrDamaged)
)

func damaged(format string, args ...any) error {
	return fmt.Errorf("%w: "+format, append([]any{ErrDamaged}, args...)...)
}
