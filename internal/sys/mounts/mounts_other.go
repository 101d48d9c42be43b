//go:build !linux

package mounts

import "path/filepath"

// systemTable is nil, as only Linux needs the check: elsewhere, a drive that is gone
// leaves no folder behind that takes files.
var systemTable func() Table

func absolute(path string) (string, error) { return filepath.Abs(path) }
