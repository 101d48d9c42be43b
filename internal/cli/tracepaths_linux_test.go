package cli

import (
	"os"
	"testing"
	"time"

	"egk/internal/dev/rig"
)

func TestALinkToStdoutKeepsItsNameOutOfTheTrace(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.Symlink("/dev/fd/1", "Probst"))
	system := System{Stdout: leaving{}, Stderr: new(rig.Buffer), Getenv: noVariables, Now: time.Now}
	Run(t.Context(), system, []string{"watch", "--demo", "-o", "Probst", "--trace-file", "trace"})
	rig.WantTold(t, contentOf("trace"), "not delivered to FILE", "not: Probst")
}
