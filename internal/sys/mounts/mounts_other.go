//go:build !linux

package mounts

import "path/filepath"

// systemTable is empty: elsewhere, a drive that is gone leaves no folder behind.
func systemTable() Table { return Table{} }

func absolute(path string) (string, error) { return filepath.Abs(path) }
