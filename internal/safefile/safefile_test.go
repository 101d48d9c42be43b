package safefile

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

func listing(t *testing.T, dir string) string {
	t.Helper()
	entries, err := os.ReadDir(dir)
	if err != nil {
		t.Fatal(err)
	}
	var lines []string
	for _, entry := range entries {
		content, _ := os.ReadFile(filepath.Join(dir, entry.Name()))
		if info, _ := entry.Info(); runtime.GOOS != "windows" && info.Mode() != 0o600 {
			t.Errorf("%s has mode %v", entry.Name(), info.Mode())
		}
		lines = append(lines, entry.Name()+"="+string(content))
	}
	return strings.Join(lines, " ")
}

func TestAddNeverOverwrites(t *testing.T) {
	dir, err := OpenDir(filepath.Join(t.TempDir(), "new", "folder"))
	if err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(filepath.Join(string(dir), ".a.txt.123.tmp"), nil, 0o600); err != nil {
		t.Fatal(err)
	}
	dir.Sweep("a")
	for _, content := range []string{"1", "2", "2", "1"} {
		if _, err := dir.Add("a", ".txt", []byte(content), func(existing []byte) bool { return string(existing) == content }); err != nil {
			t.Fatal(err)
		}
	}
	if _, err := dir.Add("a", ".txt", []byte("1"), nil); err != nil {
		t.Fatal(err)
	}
	if got := listing(t, string(dir)); got != "a-2.txt=2 a-3.txt=1 a.txt=1" {
		t.Error(got)
	}
}

func TestReplace(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "a")
	if err := os.WriteFile(path, []byte("old"), 0o644); err != nil {
		t.Fatal(err)
	}
	if err := Replace(path, []byte("new")); err != nil || listing(t, dir) != "a=new" {
		t.Errorf("%s, %v", listing(t, dir), err)
	}
	if _, err := OpenDir(filepath.Join(path, "below")); err == nil {
		t.Error("a folder was made below a file")
	}
}
