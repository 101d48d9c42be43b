package cli

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"
)

// released returns what fits a pattern in the folder of each release. Some release must have it.
func released(t *testing.T, pattern string) []string {
	t.Helper()
	paths, _ := filepath.Glob("../../testdata/released/*/" + pattern) // a bad pattern finds nothing
	if paths == nil {
		t.Fatalf("no release has %s", pattern)
	}
	return paths
}

// Each archive holds an image that a release has saved, and then what that release
// printed from it, under the exit status and the command.
func TestWhatAReleaseWroteStillHolds(t *testing.T) {
	for _, path := range released(t, "*.txtar") {
		archive, err := txtar.ParseFile(path)
		if err != nil {
			t.Fatal(err)
		}
		card, image := filepath.Join(t.TempDir(), "card.json"), string(archive.Files[0].Data)
		if err := os.WriteFile(card, []byte(image), 0o600); err != nil {
			t.Fatal(err)
		}
		if again := run(t, "", "dump", "--image", card); !maps.Equal(values(again.stdout), values(image)) {
			t.Errorf("%s does not open whole: %+v", path, again)
		}
		for _, old := range archive.Files[1:] {
			words := strings.Fields(old.Name)
			now := run(t, "", append(words[1:], "--image", card)...)
			if strconv.Itoa(now.status) != words[0] {
				t.Errorf("%s, %s: got %+v; want status %s", path, old.Name, now, words[0])
			}
			is := values(now.stdout)
			for key, was := range values(string(old.Data)) {
				if value, kept := is[key]; !kept || (value != was && !mayDiffer.MatchString(key)) {
					t.Errorf("%s, %s: %s was %q, and is %q", path, old.Name, key, was, value)
				}
			}
		}
	}
}

// mayDiffer matches the keys of wording, of what depends on the run, and of egk's own version.
var mayDiffer = regexp.MustCompile(`(?i)(message|detail|remedy|timing.*|read_at|source.name|^\.version|^\.commit)$`)

// values flattens JSON, env or CSV. The key of a column has its position.
func values(output string) map[string]string {
	flat := map[string]string{}
	var document any
	switch {
	case json.Unmarshal([]byte(output), &document) == nil:
		flatten(flat, "", document)
	case strings.HasPrefix(output, "EGK_"):
		for line := range strings.Lines(output) {
			name, value, _ := strings.Cut(line, "=")
			flat[name] = value
		}
	default:
		if rows, _ := csv.NewReader(strings.NewReader(output)).ReadAll(); len(rows) == 2 {
			for i, name := range rows[0] {
				flat[fmt.Sprint("column ", i, " ", name)] = rows[1][i]
			}
		}
	}
	return flat
}

func flatten(flat map[string]string, path string, value any) {
	switch value := value.(type) {
	case map[string]any:
		for key, member := range value {
			flatten(flat, path+"."+key, member)
		}
	case []any:
		for i, member := range value {
			flatten(flat, fmt.Sprint(path, ".", i), member)
		}
	default:
		flat[path] = fmt.Sprintf("%#v", value)
	}
}
