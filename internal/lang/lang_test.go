package lang_test

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"strings"
	"testing"
	"time"

	"egk/internal/cli"
	"egk/internal/lang"
)

func TestAnErrorIsEnglishUntilItIsShown(t *testing.T) {
	_, missing := os.Open("missing")
	cause := errors.New("cause")
	err := fmt.Errorf("%w", lang.Wrap(cause, "reading the image: %w", missing))
	if err.Error() != "reading the image: "+missing.Error() || !errors.Is(err, cause) || !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v, want English, with both causes", err)
	}
	got := lang.German.Describe(err)
	if want := "Das Kartenabbild lässt sich nicht lesen: missing: Datei oder Ordner nicht gefunden"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestArgumentsAreNotTranslated(t *testing.T) {
	if got, want := lang.German.Sprintf("no card in %s", "reader"), "Keine Karte in reader"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestGermanDates(t *testing.T) {
	for date, want := range map[lang.Date]string{"1979-03-14": "14.03.1979", "1979-03": "03.1979", "1979": "1979", "": ""} {
		if got := date.In(lang.German); got != want {
			t.Errorf("%s: got %s, want %s", date, got, want)
		}
	}
}

func TestCatalogueAsToolsWriteIt(t *testing.T) {
	const po = "msgid \"\"\r\nmsgstr \"Language: de\"\r\n\r\n# note\nmsgid \"\"\n\"a\\n\"\n\"b\"\nmsgstr \"\\\"c\"\n\n" +
		"#, fuzzy\nmsgid \"d\"\nmsgstr \"e\"\n\nmsgid \"f\"\nmsgstr \"\"\n"
	if got := lang.ParsePO(po); !maps.Equal(got, map[string]string{"a\nb": `"c`}) {
		t.Errorf("got %q, want only the one whole entry", got)
	}
}

func TestOnlyGermanParsesTheCatalogue(t *testing.T) {
	used := lang.Watch(t)
	system := cli.System{Stdout: io.Discard, Stderr: io.Discard, Getenv: func(string) string { return "" }, Now: time.Now}
	for _, line := range []string{"read --demo", "doctor --demo", "read --help", "read --image missing", "lesen", "show --lang de"} {
		cli.Run(t.Context(), system, strings.Fields(line))
		if *used != strings.HasSuffix(line, "--lang de") {
			t.Errorf("%s: got %v, want the catalogue used only for German", line, *used)
		}
	}
}

func TestASubtypeCountsAsItsGeneralError(t *testing.T) {
	general := lang.New("interrupted")
	special, other := lang.Subtype(general), lang.Subtype(general)
	if !errors.Is(special, general) || errors.Is(general, special) || errors.Is(special, other) {
		t.Error("errors.Is does not tell them apart")
	}
	if got := lang.German.Describe(special); got != lang.German.Describe(general) {
		t.Errorf("got %q, want the words of the general error", got)
	}
}
