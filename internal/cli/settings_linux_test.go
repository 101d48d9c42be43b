package cli

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"egk/internal/dev/rig"
	"egk/internal/konnektor"
)

// A lease keeps every other open of its file waiting, as a share that stalls does. That takes real time.
func TestSettingsThatStallAtTheStartAreToldAndWaitedFor(t *testing.T) {
	k := rig.NewKonnektor(rig.Plug("smcb", "Labor"), rig.Plug("g21", "Empfang"))
	path := filepath.Join(t.TempDir(), "praxis.kon")
	must(t, os.WriteFile(path, k.Settings(konnektor.LoginPassword).Marshal(), 0o600))
	holder, err := os.Open(path)
	must(t, err)
	defer func() { _ = holder.Close() }()
	if _, err := unix.FcntlInt(holder.Fd(), unix.F_SETLEASE, unix.F_WRLCK); err != nil {
		t.Skipf("this file system has no leases: %v", err)
	}

	var stdout, stderr rig.Buffer
	system := System{Stdout: &stdout, Stderr: &stderr, Getenv: noVariables, Now: time.Now, Devices: k.Devices()}
	status := make(chan int, 1)
	go func() { status <- Run(t.Context(), system, []string{"read", "--konnektor", path}) }()
	const warning = "praxis.kon does not answer; egk keeps waiting"
	for started := time.Now(); !strings.Contains(stderr.String(), warning); time.Sleep(50 * time.Millisecond) {
		if len(status) > 0 || time.Since(started) > 30*time.Second {
			t.Fatalf("got %q, want %q", &stderr, warning)
		}
	}
	must(t, holder.Close())
	if got := <-status; got != 0 || !strings.Contains(stdout.String(), "Mustergültig") {
		t.Errorf("status %d, want 0 and the record once the file answers: %s", got, &stderr)
	}
}
