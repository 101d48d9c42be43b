//go:build linux

// Package e2e tests the built program: through real libraries, a real pcscd,
// Wine and the packages.
package e2e

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"

	"egk/internal/dev/rig"
)

// work holds what the tests build; root is the checkout.
var work, root string

func TestMain(m *testing.M) {
	flag.Parse()
	if testing.Short() {
		fmt.Println("SKIPPED: the built program is tested only without -short")
		return
	}
	status, err := run(m)
	if err != nil {
		fmt.Println(err)
		status = 1
	}
	os.Exit(status)
}

func run(m *testing.M) (status int, err error) {
	root, err = filepath.Abs("../../..")
	if err != nil {
		return 0, err
	}
	work, err = os.MkdirTemp("", "egk-e2e-")
	if err != nil {
		return 0, err
	}
	defer func() { _ = os.RemoveAll(work) }()
	if err := build(filepath.Join(work, "bin", "egk")); err != nil {
		return 0, err
	}
	if err := rig.Compile("cc", "ctapi.c", filepath.Join(work, "libctapi.so")); err != nil {
		return 0, err
	}
	return m.Run(), nil
}

func build(target string, env ...string) error {
	_, err := command(root, env, "go", "build", "-o", target, "./cmd/egk")
	return err
}

// command runs a program and returns its stdout.
func command(dir string, env []string, name string, args ...string) (string, error) {
	cmd := exec.Command(name, args...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), env...)
	out, err := cmd.Output()
	if exit, ok := err.(*exec.ExitError); ok { //nolint:errorlint // Output returns it unwrapped
		err = fmt.Errorf("%s %v: %w\n%s%s", name, args, err, out, exit.Stderr)
	}
	return string(out), err
}

// full is set in CI, where nothing may be skipped.
var full = os.Getenv("EGK_TEST_ALL") != ""

// absent announces a skip, which go test alone would hide, or fails in a full run.
func absent(test string, reason error) (skip bool, err error) {
	if reason == nil || full {
		return false, reason
	}
	fmt.Printf("SKIPPED %s: %v\n", test, reason)
	return true, nil
}

// need skips a test for the first reason that is not nil.
func need(t *testing.T, reasons ...error) {
	t.Helper()
	for _, reason := range reasons {
		if skip, err := absent(t.Name(), reason); skip {
			t.SkipNow()
		} else if err != nil {
			t.Fatal(err)
		}
	}
}

func programs(names ...string) error {
	for _, name := range names {
		if _, err := exec.LookPath(name); err != nil {
			return fmt.Errorf("%s is not installed", name)
		}
	}
	return nil
}

func installed(path, debianPackage string) error {
	if _, err := os.Stat(path); err != nil {
		return fmt.Errorf("%s is not installed", debianPackage)
	}
	return nil
}

// slow keeps the tests that take minutes or download tools out of a plain run.
func slow() error {
	if !full {
		return fmt.Errorf("it runs only with EGK_TEST_ALL=1")
	}
	return nil
}

// withHeaders builds a library that needs the PC/SC headers, once.
func withHeaders(source, target string) func() (string, error) {
	return sync.OnceValues(func() (string, error) {
		path := filepath.Join(work, target)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			return "", err
		}
		return path, rig.Compile("cc", source, path, "-I"+rig.PCSCHeaders)
	})
}

var (
	readerDriver = withHeaders("ifd.c", "libifd.so")
	pcscLibrary  = withHeaders("winscard.c", "pcsc/libpcsclite.so.1")
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
