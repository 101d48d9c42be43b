//go:build linux

package main

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"egk/internal/dev/rig"
)

const (
	idleTime  = 20 * time.Second
	someCards = 1000
	manyCards = 10000
	// The garbage collector moves resident memory by about this much.
	memoryNoise = 1.0
)

// usage is what a running process holds.
type usage struct {
	resident, peak float64 // MB
	handles        int
	cpu            time.Duration
}

func usageOf(pid int) (u usage, err error) {
	proc := fmt.Sprint("/proc/", pid)
	status, err := os.ReadFile(proc + "/status")
	if err != nil {
		return u, err
	}
	field := func(name string) float64 {
		_, rest, _ := strings.Cut(string(status), name+":")
		kib, _ := strconv.ParseFloat(strings.Fields(rest)[0], 64)
		return megabytes(kib)
	}
	handles, err := os.ReadDir(proc + "/fd")
	u.resident = field("VmRSS")
	u.peak = field("VmHWM")
	u.handles = len(handles)
	threads, _ := filepath.Glob(proc + "/task/*/schedstat")
	for _, path := range threads {
		if stat, err := os.ReadFile(path); err == nil {
			nanoseconds, _ := strconv.ParseInt(strings.Fields(string(stat))[0], 10, 64)
			u.cpu += time.Duration(nanoseconds)
		}
	}
	if u.cpu == 0 {
		err = errors.Join(err, errors.New("the kernel keeps no schedstat"))
	}
	return u, err
}

func (b *bench) watch() error {
	b.Insert(0, nil)
	cmd := b.command(b.egk, "watch", "-f", "json")
	cmd.Stderr = os.Stderr
	stdout, err := cmd.StdoutPipe()
	if err := errors.Join(err, b.Settle(0), cmd.Start()); err != nil {
		return err
	}
	defer func() { _, _ = cmd.Process.Kill(), cmd.Wait() }()
	records := bufio.NewScanner(stdout)

	var (
		latencies []float64
		at        []usage
	)
	sample := func(after time.Duration) error {
		time.Sleep(after)
		u, err := usageOf(cmd.Process.Pid)
		at = append(at, u)
		return err
	}
	if err := errors.Join(sample(time.Second), sample(idleTime)); err != nil {
		return err
	}
	for n := 1; n <= manyCards; n++ {
		latency, err := b.oneCard("g21", records, "Leipzig", cmd.Process)
		latencies = append(latencies, milliseconds(latency))
		if err == nil && (n == someCards || n == manyCards) {
			err = sample(time.Second)
		}
		if err != nil {
			return fmt.Errorf("card %d: %w", n, err)
		}
	}

	some := at[2]
	many := at[3]
	heading("`egk watch`")
	b.figure("Insertion to first command, median", "%.1f ms", percentile(latencies, 50), 20)
	b.figure("The same, 99th percentile", "%.1f ms", percentile(latencies, 99), 20)
	b.figure("CPU when idle, of one core", "%.2f %%", 100*(at[1].cpu-at[0].cpu).Seconds()/idleTime.Seconds(), 1)
	b.figure("Peak memory", "%.1f MB", many.peak, 20)
	b.figure("Resident after 1,000 cards", "%.1f MB", some.resident, 0)
	b.figure("Resident after 10,000 cards", "%.1f MB", many.resident, some.resident+memoryNoise)
	b.figure("Open handles after 1,000 cards", "%.0f", float64(some.handles), 0)
	b.figure("Open handles after 10,000 cards", "%.0f", float64(many.handles), float64(some.handles))
	return nil
}

// watchFailures measures a watch in which each card fails. It runs at a terminal, where it keeps the most of them.
func (b *bench) watchFailures() error {
	person, device, err := rig.OpenPTY()
	if err != nil {
		return err
	}
	defer func() { _ = person.Close() }()
	cmd := b.command(b.egk, "watch", "-f", "json", "--lang", "en")
	cmd.Stderr = device
	if err := errors.Join(cmd.Start(), device.Close()); err != nil {
		return err
	}
	defer func() { _, _ = cmd.Process.Kill(), cmd.Wait() }()
	screen := bufio.NewScanner(person)
	for n := 1; n <= manyCards; n++ {
		if _, err := b.oneCard("blocked", screen, "FAILED", cmd.Process); err != nil {
			return fmt.Errorf("card %d: %w", n, err)
		}
	}
	u, err := usageOf(cmd.Process.Pid)
	heading("If every card fails, at a terminal")
	b.figure("Peak memory", "%.1f MB", u.peak, 20)
	return err
}

// oneCard inserts a card, awaits a line with its outcome, and takes it out again. The time
// includes pcscd's share: noticing the card and powering it up.
func (b *bench) oneCard(name string, lines *bufio.Scanner, outcome string, watch *os.Process) (time.Duration, error) {
	card := rig.Named(name)
	b.With(func(s *rig.State) { s.Log = nil })
	guard := time.AfterFunc(20*time.Second, func() { _ = watch.Kill() })
	inserted := time.Now()
	defer guard.Stop()
	b.Insert(0, card)
	for found := false; !found; found = strings.Contains(lines.Text(), outcome) {
		if !lines.Scan() {
			return 0, errors.New("no outcome came")
		}
	}
	latency := b.State().Log[0].At.Sub(inserted)
	b.Insert(0, nil)
	return latency, b.Settle(0)
}
