//go:build linux

package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"egk/internal/dev/rig"
)

// person sits at a pseudo-terminal.
type person struct {
	t        *testing.T
	terminal *os.File
	screen   string
}

// sitAt starts a command with a terminal of its own, so that Ctrl-C reaches its whole pipeline.
// That is its stdout too, unless it has another.
func sitAt(t *testing.T, cmd *exec.Cmd) *person {
	terminal, device, err := rig.OpenPTY()
	must(t, err)
	t.Cleanup(func() { _ = terminal.Close() })
	defer func() { _ = device.Close() }()

	cmd.Stdin = device
	cmd.Stderr = device
	if cmd.Stdout == nil {
		cmd.Stdout = device
	}
	cmd.Env = append(cmd.Env, "EGK_LANG=en")
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Setctty: true}
	must(t, cmd.Start())
	return &person{t: t, terminal: terminal}
}

func (p *person) await(text string) {
	p.t.Helper()
	must(p.t, p.terminal.SetReadDeadline(time.Now().Add(time.Minute)))
	for buffer := make([]byte, 4096); !strings.Contains(p.screen, text); {
		n, err := p.terminal.Read(buffer)
		p.screen += string(buffer[:n])
		if err != nil {
			p.t.Fatalf("%v; want %q on the screen:\n%s", err, text, p.screen)
		}
	}
}

func (p *person) press(keys string) {
	_, err := p.terminal.WriteString(keys)
	must(p.t, err)
}

func TestOnlyAPipelineThatCtrlCMustEndIsWarned(t *testing.T) {
	t.Parallel()
	for ending, wantWarning := range map[string]bool{
		"| sort": true, "": false, "> names": false,
		"--count 2 | sort": false, "--wait 60 | sort": false, "--until-enter | sort": false,
	} {
		server, err := rig.New().Serve()
		must(t, err)
		cmd := exec.CommandContext(t.Context(), "sh", "-c", `"$0" watch --ctapi "$1" `+ending,
			filepath.Join(work, "bin", "egk"), filepath.Join(work, "libctapi.so"))
		cmd.Dir = t.TempDir()
		cmd.Env = []string{server.Variable(), "PATH=" + os.Getenv("PATH")}
		p := sitAt(t, cmd)
		p.await("Insert a card.")
		if warned := strings.Contains(p.screen, "add --until-enter"); warned != wantWarning {
			t.Errorf("%q: warned: %v, want %v:\n%s", ending, warned, wantWarning, p.screen)
		}
		p.press("\x03")
		_ = cmd.Wait() // the shell dies of Ctrl-C
		server.Close()
	}
}

func TestACommandCanAskAtTheTerminal(t *testing.T) {
	t.Parallel()
	const asks = `printf 'Room? '; read -r room </dev/tty; echo "$EGK_PERSON_LAST_NAME in $room"`
	cmd := exec.CommandContext(t.Context(), filepath.Join(work, "bin", "egk"), "watch", "--demo", "--exec", asks)
	p := sitAt(t, cmd)
	p.await("Room?")
	p.press("4\n")
	p.await("Mustergültig in 4")
	must(t, cmd.Wait())
}

func TestASecondCtrlCStillGetsTheList(t *testing.T) {
	t.Parallel()
	cmd := exec.CommandContext(t.Context(), filepath.Join(work, "bin", "egk"),
		"watch", "--demo", "--log", "day.jsonl", "--exec", `trap "" INT TERM; echo started; sleep 5`)
	cmd.Dir = t.TempDir()
	p := sitAt(t, cmd)
	p.await("started")
	p.press("\x03")
	p.await("still to be delivered")
	p.press("\x03")
	p.await("- card 1, Dr. Käthe Mustergültig: may have arrived")
	p.await("Done: 0 read; 1 failed")
	_ = cmd.Wait() // the status says it
	log, err := os.ReadFile(filepath.Join(cmd.Dir, "day.jsonl"))
	if status := cmd.ProcessState.ExitCode(); status != 1 || !strings.Contains(string(log), `"status":1`) {
		t.Errorf("status %d with the log %q (%v), want 1 in both", status, log, err)
	}
}

func TestARecordOnTheScreenNeedsNoName(t *testing.T) {
	t.Parallel()
	cmd := exec.CommandContext(t.Context(), filepath.Join(work, "bin", "egk"), "watch", "--demo")
	p := sitAt(t, cmd)
	p.await("Card 1 read. Take it out.")
	p.await("Mustergültig")
	must(t, cmd.Wait())
}
