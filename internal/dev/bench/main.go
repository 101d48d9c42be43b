//go:build linux

// Command bench measures a build of egk through a real pcscd, prints the tables
// of docs/performance.md, and fails if a target is missed.
package main

import (
	"errors"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"

	"egk/internal/dev/rig"
)

func main() {
	if len(os.Args) != 2 && len(os.Args) != 3 {
		log.Fatal("usage: bench PATH-TO-EGK [PATH-TO-AN-EARLIER-RELEASE]")
	}
	if err := run(os.Args[1], append(os.Args, "")[2]); err != nil {
		log.Fatal(err)
	}
}

type bench struct {
	*rig.Server
	egk     string
	dir     string // for the files of a run
	earlier string // a build to compare the CPU time with, if any
	env     []string
	missed  []error
}

func run(egk, earlier string) error {
	for _, program := range []string{"kvkcard", "time"} {
		if _, err := exec.LookPath(program); err != nil {
			return fmt.Errorf("install libchipcard-tools and time: %w", err)
		}
	}
	dir, err := os.MkdirTemp("", "egk-bench-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	driver := filepath.Join(dir, "libifd.so")
	server, err := rig.New().Serve()
	if err := errors.Join(err, rig.CheckDaemon(), rig.Compile("cc", "ifd.c", driver, "-I"+rig.PCSCHeaders)); err != nil {
		return err
	}
	defer server.Close()
	daemon := server.Daemon(dir, driver)
	if err := daemon.Start(); err != nil {
		return err
	}
	defer daemon.Stop()

	b := &bench{
		Server:  server,
		egk:     egk,
		dir:     dir,
		earlier: earlier,
		env:     []string{daemon.Variable(), "PATH=" + os.Getenv("PATH"), "HOME=" + dir},
	}
	for _, part := range []func() error{b.wire, b.peer, b.process, b.contactless, b.watch, b.watchFailures, b.trace} {
		if err := part(); err != nil {
			return err
		}
		fmt.Println()
	}
	return errors.Join(b.missed...)
}

// figure prints a row, and notes a value that is above its limit. A limit of 0 is none.
func (b *bench) figure(name, format string, value, limit float64) {
	target := ""
	if limit > 0 {
		target = fmt.Sprintf("at most "+format, limit)
		if value > limit {
			b.missed = append(b.missed, fmt.Errorf("missed: %s", name))
		}
	}
	fmt.Printf("| %s | "+format+" | %s |\n", name, value, target)
}

func heading(title string) { fmt.Printf("| %s | Measured | Target |\n|---|--:|--:|\n", title) }

func (b *bench) command(name string, args ...string) *exec.Cmd {
	cmd := exec.Command(name, args...)
	cmd.Env = b.env
	return cmd
}

func (b *bench) insert(card *rig.Card) error {
	return errors.Join(b.Swap(0, card), b.Settle(0))
}

func milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

func percentile(values []float64, p int) float64 {
	return slices.Sorted(slices.Values(values))[(len(values)-1)*p/100]
}
