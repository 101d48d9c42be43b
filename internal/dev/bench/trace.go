//go:build linux

package main

import (
	"bufio"
	"crypto/tls"
	"errors"
	"os"
	"path/filepath"
	"time"

	"egk/internal/dev/rig"
	"egk/internal/konnektor"
)

// settlingTime is enough for a watch to have traced each of its polls once.
const settlingTime = 3 * time.Second

// tracedSource is a source with the means to insert a card.
type tracedSource struct {
	name   string
	flags  []string
	insert func()
}

// trace measures what a watch adds to its --trace-file: for one card, and while that card rests.
func (b *bench) trace() error {
	library := filepath.Join(b.dir, "libctapi.so")
	settings := filepath.Join(b.dir, "praxis.kon")
	k := rig.StartKonnektor(rig.NewIdentity(nil), konnektor.LoginNone, tls.VersionTLS12, rig.Plug("smcb", "Labor"))
	defer k.Close()
	err := errors.Join(
		rig.Compile("cc", "ctapi.c", library),
		os.WriteFile(settings, k.Settings(konnektor.LoginNone).Marshal(), 0o600),
	)
	if err != nil {
		return err
	}
	intoReader := func() { b.Insert(0, rig.Named("g21")) }
	intoTerminal := func() {
		k.With(func(s *rig.KonnektorState) { s.Cards = append(s.Cards, rig.Plug("g21", "Empfang")) })
	}
	heading("Bytes added to `--trace-file`")
	for _, source := range []tracedSource{
		{"PC/SC", nil, intoReader},
		{"CT-API", []string{"--ctapi", library}, intoReader},
		{"Konnektor", []string{"--konnektor", settings, "--reader", "Empfang"}, intoTerminal},
	} {
		if err := b.traceOf(source); err != nil {
			return err
		}
	}
	return nil
}

func (b *bench) traceOf(source tracedSource) error {
	b.Insert(0, nil)
	path := filepath.Join(b.dir, "trace.txt")
	cmd := b.command(b.egk, append([]string{"watch", "-f", "json", "--trace-file", path}, source.flags...)...)
	cmd.Env = append(cmd.Env, b.Variable())
	cmd.Stderr = os.Stderr
	stdout, err := cmd.StdoutPipe()
	if err := errors.Join(err, b.Settle(0), cmd.Start()); err != nil {
		return err
	}
	defer func() { _, _ = cmd.Process.Kill(), cmd.Wait() }()
	defer time.AfterFunc(time.Minute, func() { _ = cmd.Process.Kill() }).Stop()

	var failed error
	sizeAfter := func(wait time.Duration) float64 {
		time.Sleep(wait)
		data, err := os.ReadFile(path)
		failed = errors.Join(failed, err)
		return float64(len(data))
	}
	empty := sizeAfter(settlingTime)
	source.insert()
	if !bufio.NewScanner(stdout).Scan() {
		return errors.New("no record came")
	}
	read := sizeAfter(settlingTime)
	idle := (sizeAfter(idleTime) - read) * float64(time.Hour/idleTime)
	b.figure(source.name+", one card", "%.0f", read-empty, 0)
	b.figure(source.name+", an idle hour", "%.0f", idle, 1)
	return failed
}
