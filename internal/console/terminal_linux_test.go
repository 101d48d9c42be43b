package console

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"egk/internal/dev/rig"
	"egk/internal/lang"
	"egk/internal/sys/input"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// terminal returns the two ends of one that is 40 columns wide.
func terminal(t *testing.T) (person, device *os.File) {
	person, device, err := rig.OpenPTY()
	must(t, err)
	t.Cleanup(func() { _ = errors.Join(person.Close(), device.Close()) })
	must(t, unix.IoctlSetWinsize(int(device.Fd()), unix.TIOCSWINSZ, &unix.Winsize{Row: 24, Col: 40}))
	return person, device
}

func TestOnlyATerminalFollowsTheSystemsLanguageAndGetsColour(t *testing.T) {
	_, device := terminal(t)
	c := New(nil, io.Discard, device, variables("LANG", "de_DE.UTF-8"), "")
	if want := (Languages{Stderr: lang.German}); c.Language != want || !c.StderrIsTerminal() || c.UseColour() || c.StdinIsTerminal() {
		t.Errorf("got %v, want German on stderr alone, and no colour", c.Language)
	}
	if got := New(nil, device, nil, variables("LANG", "de", "LC_ALL", "C"), "").Language.Stdout; got != lang.English {
		t.Errorf("got %v, want LC_ALL to outrank LANG", got)
	}
	for env, want := range map[[2]string]bool{{"TERM", "xterm"}: true, {"TERM", "dumb"}: false, {"NO_COLOR", "1"}: false} {
		if got := New(nil, device, nil, variables(env[:]...), "").UseColour(); got != want {
			t.Errorf("%v: colour is %v", env, got)
		}
	}
}

func TestOnlyATerminalGetsAMessageWrapped(t *testing.T) {
	_, device := terminal(t)
	message := strings.TrimSpace(strings.Repeat("wört ", 30))
	for line := range strings.Lines(Fitted(message, device)) {
		if len([]rune(line)) > 40+1 {
			t.Errorf("got %q, want at most 40 columns", line)
		}
	}
	if got := Fitted("  0  Empfang", device); got != "  0  Empfang\n" {
		t.Errorf("got %q, want a short line as it is", got)
	}
	if got := Fitted(message, io.Discard); got != message+"\n" {
		t.Errorf("got %q, want one line", got)
	}
}

func TestAPINIsNotShown(t *testing.T) {
	person, device := terminal(t)
	c := New(device, nil, device, variables(), "")
	go func() {
		for echoes := true; echoes; time.Sleep(time.Millisecond) {
			state, err := unix.IoctlGetTermios(int(device.Fd()), unix.TCGETS)
			echoes = err == nil && state.Lflag&unix.ECHO != 0
		}
		_, _ = io.WriteString(person, "123456\n") // the answer shows whether it came
	}()
	pin, err := c.AskHidden(t.Context(), lang.Textf("%s", "PIN:"))
	screen, _ := bufio.NewReader(person).ReadString('\n')
	if pin != "123456" || err != nil || screen != "PIN: \r\n" {
		t.Errorf("got %q, %v, and %q on the screen; want the PIN, and only its prompt there", pin, err, screen)
	}
}

func TestHalfALineAtAKeyboardIsNoAnswer(t *testing.T) {
	person, device := terminal(t)
	const ctrlD = "\x04"
	_, err := io.WriteString(person, "ye"+ctrlD+ctrlD)
	must(t, err)
	var screen rig.Buffer
	if got, err := New(device, nil, &screen, variables(), "").Ask(t.Context(), lang.Textf("%s", "Sure?")); !errors.Is(err, input.ErrNoAnswer) {
		t.Errorf("got %q, %v; want no answer", got, err)
	}
	rig.WantTold(t, screen.String(), "Sure? ")
}

func TestAPipesReaderIsNoticedWhenItLeaves(t *testing.T) {
	reader, stdout, err := os.Pipe()
	must(t, err)
	defer func() { _ = stdout.Close() }()
	c := New(nil, stdout, nil, variables(), "")
	left := make(chan struct{})
	c.OnClosedPipe(func() { close(left) })
	must(t, reader.Close())
	<-left
	if err := c.WriteStdout(t.Context(), []byte("data")); !IsClosedPipe(err) || !c.StdoutIsPipe() {
		t.Errorf("got %v, want a closed pipe", err)
	}
}

func TestStdoutIsTheJournalOnlyIfItIsTheStreamThatSystemdNames(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out.json")
	stdout, err := os.Create(path)
	must(t, err)
	defer func() { _ = stdout.Close() }()
	var stat unix.Stat_t
	must(t, unix.Fstat(int(stdout.Fd()), &stat))
	for inode, want := range map[uint64]bool{stat.Ino: true, stat.Ino + 1: false} {
		c := New(nil, stdout, nil, variables("JOURNAL_STREAM", fmt.Sprintf("%d:%d", stat.Dev, inode)), "")
		if c.StdoutIsJournal() != want || c.StdoutIsPipe() || filepath.Base(c.StdoutFile()) != "out.json" {
			t.Errorf("got %v and %q, want %v and the file's name", c.StdoutIsJournal(), c.StdoutFile(), want)
		}
	}
}

func TestASignalEndsTheRunButNotTheProcess(t *testing.T) {
	ctx, abort := UntilSignal()
	defer signal.Reset()
	must(t, syscall.Kill(os.Getpid(), syscall.SIGTERM))
	<-ctx.Done()
	select {
	case <-abort:
		t.Error("one signal has aborted the run")
	default:
	}
	if errors.Is(context.Cause(ctx), ErrClosing) {
		t.Error("SIGTERM passes for a console of Windows that closes")
	}
}
