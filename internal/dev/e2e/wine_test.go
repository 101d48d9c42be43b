//go:build linux

package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"egk/internal/dev/rig"
)

type width struct{ arch, compiler, systemFolder string }

var widths = [2]width{{"386", "i686-w64-mingw32-gcc", "syswow64"}, {"amd64", "x86_64-w64-mingw32-gcc", "system32"}}

func TestWine(t *testing.T) {
	t.Parallel()
	need(t, slow(), programs("wine", "wineserver", "script", widths[0].compiler, widths[1].compiler))
	prefix := filepath.Join(work, "wine")
	env := []string{"WINEPREFIX=" + prefix, "WINEDEBUG=-all", "WINEDLLOVERRIDES=mscoree,mshtml,winemenubuilder.exe=;winscard=n", "LANG=C.UTF-8"}
	// Wine's services would hold a pipe open, so these two get none.
	quietly := func(name string, args ...string) error {
		cmd := exec.Command(name, args...)
		cmd.Env = append(os.Environ(), env...)
		return cmd.Run()
	}
	must(t, os.Mkdir(prefix, 0o700))
	must(t, quietly("wineserver", "--persistent"))
	t.Cleanup(func() { _, _ = quietly("wineserver", "--kill"), quietly("wineserver", "--wait") })
	must(t, quietly("wine", "wineboot", "--init"))

	for _, w := range widths {
		dir, system := filepath.Join(work, w.arch), filepath.Join(prefix, "drive_c", "windows", w.systemFolder)
		must(t, build(filepath.Join(dir, "egk.exe"), "GOOS=windows", "GOARCH="+w.arch, "CGO_ENABLED=0"))
		must(t, os.WriteFile(filepath.Join(dir, "egk"), fmt.Appendf(nil, "#!/bin/sh\nexec wine %s/egk.exe \"$@\"\n", dir), 0o700))
		for _, library := range [][]string{
			{"bcryptprimitives.c", filepath.Join(system, "bcryptprimitives.dll"), "-Wl,--kill-at"},
			{"winscard.c", filepath.Join(system, "winscard.dll"), "-Wl,--kill-at"},
			{"ctapi.c", filepath.Join(dir, "ctapi.dll"), "-Wl,--kill-at"},
			{"ctapi.c", filepath.Join(dir, "decorated.dll")},
			// A winscard.dll beside egk.exe must not be loaded. This one would fail.
			{"ctapi.c", filepath.Join(dir, "winscard.dll")},
		} {
			must(t, rig.Compile(w.compiler, library[0], library[1], append(library[2:], "-lws2_32")...))
		}
	}
	for i, w := range widths {
		t.Run(w.arch, func(t *testing.T) {
			dir, other := filepath.Join(work, w.arch), widths[1-i].arch
			runScripts(t, "wine", append([]string{
				"PATH=" + dir + ":" + os.Getenv("PATH"), "DLLS=Z:" + dir, "OTHER_DLLS=Z:" + filepath.Join(work, other), "OTHER_BUILD=windows-" + other,
			}, env...)...)
		})
	}
}
