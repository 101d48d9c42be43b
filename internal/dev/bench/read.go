//go:build linux

package main

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"egk/internal/dev/rig"
)

// result is what one run of a program cost.
type result struct {
	wall, cpu, modelled time.Duration
	commands, bytes     int
	output              []byte
}

func (b *bench) measure(name string, args ...string) (r result, err error) {
	b.With(func(s *rig.State) { s.Log = nil })
	cmd := b.command(name, args...)
	started := time.Now()
	r.output, err = cmd.CombinedOutput()
	if err != nil {
		return r, fmt.Errorf("%s %v: %w\n%s", name, args, err, r.output)
	}
	r.wall = time.Since(started)
	r.cpu = cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
	for _, e := range b.State().Log {
		r.commands++
		r.bytes += len(e.Command) + len(e.Answer)
		r.modelled += e.Modelled()
	}
	return r, nil
}

func (b *bench) wire() error {
	fmt.Print("| Card | Commands | Bytes | Card time | With `--quick` | Bytes | Card time |\n|---|--:|--:|--:|--:|--:|--:|\n")
	for _, card := range [][2]string{
		{"g1", "G1 (Anhang B)"}, {"g1plus", "G1plus"}, {"g2", "G2"}, {"g21", "G2.1"}, {"g3", "G3"}, {"kvk", "KVK"},
	} {
		if err := b.insert(rig.Named(card[0])); err != nil {
			return err
		}
		row := "| " + card[1]
		for _, quick := range []string{"--quick=false", "--quick"} {
			r, err := b.measure(b.egk, "read", quick)
			if err != nil {
				return err
			}
			row += fmt.Sprintf(" | %d | %d | %d ms", r.commands, r.bytes, r.modelled.Milliseconds())
		}
		fmt.Println(row + " |")
	}
	return nil
}

// peer takes turns, so that a busy moment of the machine hits all three alike.
func (b *bench) peer() error {
	if err := b.insert(rig.Named("g21")); err != nil {
		return err
	}
	b.With(func(s *rig.State) { s.Paced = true })
	defer b.With(func(s *rig.State) { s.Paced = false })
	var (
		programs = [3][]string{{"kvkcard", "read"}, {b.egk, "read"}, {b.egk, "read", "--quick"}}
		walls    [3][]float64
		cpus     [3][]float64
		commands [3]int
		modelled time.Duration // of a plain read
	)
	for range 11 {
		for i, program := range programs {
			r, err := b.measure(program[0], program[1:]...)
			if err != nil {
				return err
			}
			if !bytes.Contains(r.output, []byte("Leipzig")) || !bytes.Contains(r.output, []byte("109999994")) {
				return fmt.Errorf("%v did not read the card:\n%s", program, r.output)
			}
			walls[i] = append(walls[i], milliseconds(r.wall))
			cpus[i] = append(cpus[i], milliseconds(r.cpu))
			commands[i] = r.commands
			if i == 1 {
				modelled = r.modelled
			}
		}
	}
	heading("At the pace of Anhang B")
	for i, name := range []string{"kvkcard read", "egk read", "egk read --quick"} {
		b.figure(fmt.Sprintf("Wall time of `%s`, %d commands", name, commands[i]), "%.0f ms", percentile(walls[i], 50), 0)
	}
	b.figure("`egk read` to its modelled card time", "%.2f", percentile(walls[1], 50)/milliseconds(modelled), 1.07)
	b.figure("egk to kvkcard", "%.2f", percentile(walls[1], 50)/percentile(walls[0], 50), 0.75)
	b.figure("egk to kvkcard, with `--quick`", "%.2f", percentile(walls[2], 50)/percentile(walls[0], 50), 0.45)
	b.figure("CPU time of `kvkcard read`", "%.1f ms", percentile(cpus[0], 50), 0)
	b.figure("CPU time of `egk read`", "%.1f ms", percentile(cpus[1], 50), 0)
	// A ratio, as the host's load moves both times alike.
	b.figure("CPU time, egk to kvkcard", "%.2f", percentile(cpus[1], 50)/percentile(cpus[0], 50), 0.99)
	return nil
}

func (b *bench) process() error {
	var startUp, cpu, earlierCPU []float64
	for range 101 {
		version, err := b.measure(b.egk, "--version")
		if err != nil {
			return err
		}
		read, err := b.measure(b.egk, "read")
		if err != nil {
			return err
		}
		startUp = append(startUp, milliseconds(version.wall))
		cpu = append(cpu, milliseconds(read.cpu))
		if b.earlier != "" {
			_, errVersion := b.measure(b.earlier, "--version") // so that both reads follow the same
			read, err = b.measure(b.earlier, "read")
			if err := errors.Join(errVersion, err); err != nil {
				return err
			}
			earlierCPU = append(earlierCPU, milliseconds(read.cpu))
		}
	}
	// A child of this process would inherit its peak; one of GNU time does not.
	timed, err := b.measure("time", "-f", "\n%M", b.egk, "read")
	if err != nil {
		return err
	}
	words := strings.Fields(string(timed.output))
	kib, err := strconv.ParseFloat(words[len(words)-1], 64)

	heading("With a card that answers at once")
	b.figure("Start-up, `egk --version`", "%.1f ms", percentile(startUp, 50), 0)
	b.figure("CPU time of a read", "%.1f ms", percentile(cpu, 50), 0)
	if b.earlier != "" {
		b.figure("The same, to that of the earlier release", "%.2f", percentile(cpu, 50)/percentile(earlierCPU, 50), 1.15)
	}
	b.figure("Peak memory of a read", "%.1f MB", megabytes(kib), 0)
	return err
}

// contactless takes PACE's CPU time as what a read costs more than on the contacts.
func (b *bench) contactless() error {
	var (
		cpu  [2][]float64
		last [2]result
	)
	for range 5 { // in turns, like peer
		for i, card := range []*rig.Card{rig.Named("g21"), rig.Contactless("g21")} {
			if err := b.insert(card); err != nil {
				return err
			}
			for range 21 {
				r, err := b.measure(b.egk, "read", "--can", rig.CAN)
				if err != nil {
					return err
				}
				cpu[i] = append(cpu[i], milliseconds(r.cpu))
				last[i] = r
			}
		}
	}
	quick, err := b.measure(b.egk, "read", "--can", rig.CAN, "--quick")
	heading("Contactless")
	b.figure("Commands", "%.0f", float64(last[1].commands), 13)
	b.figure("Commands with `--quick`", "%.0f", float64(quick.commands), 10)
	b.figure("Commands to an inserted card, with `--can`", "%.0f", float64(last[0].commands), 8)
	b.figure("CPU time of PACE and the channel", "%.1f ms", percentile(cpu[1], 50)-percentile(cpu[0], 50), 0)
	return err
}

func megabytes(kib float64) float64 { return kib * 1024 / 1e6 }
