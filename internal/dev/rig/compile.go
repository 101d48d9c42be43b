package rig

import (
	"embed"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

//go:embed c
var sources embed.FS

// PCSCHeaders is where libpcsclite-dev puts its headers.
const PCSCHeaders = "/usr/include/PCSC"

// Compile builds one of the files in c/ as a shared library at target.
func Compile(compiler, source, target string, flags ...string) error {
	dir, err := os.MkdirTemp("", "rig-c-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	if err := os.CopyFS(dir, sources); err != nil {
		return err
	}
	args := append([]string{"-O1", "-Wall", "-Werror", "-o", target, filepath.Join(dir, "c", source)}, flags...)
	if filepath.Ext(target) != ".exe" {
		args = append(args, "-shared", "-fPIC")
	}
	if output, err := exec.Command(compiler, args...).CombinedOutput(); err != nil {
		return fmt.Errorf("compiling %s: %w\n%s", source, err, output)
	}
	return nil
}
