//go:build linux

package e2e

import (
	"cmp"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"egk/internal/dev/rig"
	"egk/internal/dev/testcard"
)

func TestScripts(t *testing.T) {
	t.Parallel()
	runScripts(t, "script", "PATH="+filepath.Join(work, "bin")+":"+os.Getenv("PATH"), "CTAPI="+filepath.Join(work, "libctapi.so"))
}

func TestWithoutCgo(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	must(t, build(filepath.Join(dir, "egk"), "CGO_ENABLED=0"))
	runScripts(t, "nocgo", "PATH="+dir+":"+os.Getenv("PATH"))
}

// bench is what one script works with.
type bench struct {
	*rig.Server
	t      testscript.T
	daemon *rig.Daemon
}

type benchKey struct{}

func benchOf(ts *testscript.TestScript) *bench { return ts.Value(benchKey{}).(*bench) }

// scriptTime ends a script that waits in vain, as for a watch that should have ended.
const scriptTime = 3 * time.Minute

// runScripts runs the scripts in a folder of testdata, each with a rig and a time limit of its own.
func runScripts(t *testing.T, folder string, env ...string) {
	paths, _ := filepath.Glob(filepath.Join(root, "testdata", folder, "*.txtar"))
	if paths == nil {
		t.Fatal("no scripts")
	}
	for _, path := range paths {
		t.Run(strings.TrimSuffix(filepath.Base(path), ".txtar"), func(t *testing.T) {
			t.Parallel()
			runScript(t, path, env)
		})
	}
}

// atOnce starts a script without a further wait for its turn, which would count against its time.
type atOnce struct{ *testing.T }

func (atOnce) Parallel() {}

func (atOnce) Verbose() bool { return testing.Verbose() }

func (t atOnce) Run(_ string, script func(testscript.T)) { script(t) }

func runScript(t *testing.T, path string, env []string) {
	testscript.RunT(atOnce{t}, testscript.Params{
		Files:    []string{path},
		Deadline: time.Now().Add(scriptTime),
		Setup: func(e *testscript.Env) error {
			server, err := rig.New().Serve()
			if err != nil {
				return err
			}
			e.Defer(server.Close)
			e.Values[benchKey{}] = &bench{Server: server, t: e.T()}
			// No script may ever reach this machine's own readers.
			e.Vars = append(
				append(
					e.Vars,
					server.Variable(),
					"PCSCLITE_CSOCK_NAME=/nonexistent",
					"PIN="+rig.PIN,
					"CAN="+rig.CAN,
					"AWKWARD="+testcard.Awkward,
				),
				env...)
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"egk": func(ts *testscript.TestScript, _ bool, args []string) {
				exits(ts, false, append([]string{"0", "egk"}, args...))
			},
			"exits":      exits,
			"fails":      fails,
			"await":      await,
			"await-idle": awaitIdle,
			"need":       func(ts *testscript.TestScript, _ bool, args []string) { needInScript(ts, programs(args...)) },
			"clients":    clients,
			"need-python": func(ts *testscript.TestScript, _ bool, args []string) {
				needInScript(ts, installed("/usr/lib/python3/dist-packages/"+args[0], "python3-"+args[0]))
			},
			"need-mounts": needMounts,
			"image":       image,
			"insert":      insert,
			"remove":      remove,
			"store":       store,
			"fault":       fault,
			"set":         set,
			"rig":         report,
			"service":     service,
		},
	})
}

func needInScript(ts *testscript.TestScript, reasons ...error) {
	skip, err := absent(ts.Name(), cmp.Or(reasons...))
	ts.Check(err)
	if skip {
		benchOf(ts).t.Skip()
	}
}

// need-mounts skips a script where it could not mount a file over /etc/fstab.
func needMounts(ts *testscript.TestScript, _ bool, _ []string) {
	_, err := command(root, nil, "unshare", "--map-root-user", "--mount", "mount", "--bind", "go.mod", "/etc/fstab")
	needInScript(ts, err)
}

func number(ts *testscript.TestScript, s string, base int) int {
	n, err := strconv.ParseInt(s, base, 64)
	ts.Check(err)
	return int(n)
}

// exits STATUS PROGRAM ARGUMENTS… runs a program that must end with that status.
func exits(ts *testscript.TestScript, _ bool, args []string) {
	status, err := 0, ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		status, err = exit.ExitCode(), nil
	}
	ts.Check(err)
	if status != number(ts, args[0], 10) {
		ts.Fatalf("exit status %d, want %s", status, args[0])
	}
}

// winesOwnLine is what 32-bit Wine now and then adds to stderr while it ends a program's threads.
var winesOwnLine = regexp.MustCompile(`(?m)^wine client error:[0-9a-f]+: .*\n?`)

// fails STATUS PATTERN ARGUMENTS… runs egk, which must print nothing but an
// error and a hint that match the pattern.
func fails(ts *testscript.TestScript, _ bool, args []string) {
	exits(ts, false, append([]string{args[0], "egk"}, args[2:]...))
	stderr := winesOwnLine.ReplaceAllString(ts.ReadFile("stderr"), "")
	if ts.ReadFile("stdout") != "" || !regexp.MustCompile(`\Aegk: .+\nhint: .+\n\z`).MatchString(stderr) ||
		!regexp.MustCompile("(?s)"+args[1]).MatchString(stderr) {
		ts.Fatalf("want no output, and an error and a hint that match %q", args[1])
	}
}

// await FILE PATTERN waits for a program in the background to write something.
func await(ts *testscript.TestScript, _ bool, args []string) {
	var content []byte
	want := regexp.MustCompile("(?ms)" + args[1])
	for deadline := time.Now().Add(30 * time.Second); !want.Match(content); time.Sleep(10 * time.Millisecond) {
		content, _ = os.ReadFile(ts.MkAbs(args[0]))
		if time.Now().After(deadline) {
			ts.Fatalf("%s holds only %q", args[0], content)
		}
	}
}

// image CARD FILE saves a test card.
func image(ts *testscript.TestScript, _ bool, args []string) {
	data, err := testcard.Get(args[0]).Marshal()
	ts.Check(errors.Join(err, os.WriteFile(ts.MkAbs(args[1]), data, 0o600)))
}
