//go:build linux

package e2e

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"egk/internal/cardimage"
	"egk/internal/dev/testcard"
)

func TestFHIRValidates(t *testing.T) {
	t.Parallel()
	need(t, slow(), programs("node", "npm"))
	dir := t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS(filepath.Join(root, "testdata", "fhir"))))
	_, err := command(dir, nil, "npm", "ci", "--ignore-scripts", "--no-audit", "--no-fund")
	must(t, err)

	cards := map[string]*cardimage.Image{"stored": testcard.Stored(testcard.Get("g21"), "19022026")}
	for _, name := range testcard.Sound() {
		cards[name] = testcard.Get(name)
	}
	args, bundle := []string{"validate.js"}, ""
	for name, img := range cards {
		data, err := img.Marshal()
		must(t, errors.Join(err, os.WriteFile(filepath.Join(dir, "card"), data, 0o600)))
		bundle, err = command(dir, nil, filepath.Join(work, "bin", "egk"), "read", "--image", "card", "-f", "fhir")
		must(t, errors.Join(err, os.WriteFile(filepath.Join(dir, name), []byte(bundle), 0o600)))
		args = append(args, name)
	}
	if out, err := command(dir, nil, "node", args...); err != nil || strings.Count(out, "valid\n") != len(cards) {
		t.Errorf("got %v\n%s\nwant %d valid bundles", err, out, len(cards))
	}

	// Both validators must be able to say no.
	must(t, os.WriteFile(filepath.Join(dir, "bad"), []byte(strings.Replace(bundle, `"use":"official"`, `"use":"x"`, 1)), 0o600))
	if out, err := command(dir, nil, "node", "validate.js", "bad"); err == nil || !strings.Contains(out, "fhir:") ||
		!strings.Contains(out, "schema:") {
		t.Errorf("a bad bundle passed: %s", out)
	}
}
