package cli

import (
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"egk/internal/dev/rig"
	"egk/internal/dev/testcard"
	"egk/internal/format"
)

func TestNoEnglishIsLeft(t *testing.T) {
	check := func(stdin string, args ...string) {
		r := run(t, stdin, append(args, "--lang", "de")...)
		if text := r.stdout + r.stderr; !rig.AllGerman(text) {
			t.Errorf("%v:\n%s\nwant no English", args, text)
		}
	}
	for _, name := range testcard.All() {
		card := saved(t, testcard.Get(name))
		for _, command := range []string{"read", "doctor", "readers", "watch"} {
			check("", command, "--image", card)
		}
		check("", "read", "--image", card, "-f", "gdt")
		check("", "decode", "pd", card)
		// A verdict quotes the remarks in English, so this is a log without them.
		trace := run(t, "", "read", "--trace-data", "--image", card).stderr
		check(regexp.MustCompile(`(?m)^\* .* \*$`).ReplaceAllString(trace, ""), "explain", "-")
	}
	for _, cmd := range NewCommand().Commands() {
		check("", cmd.Name(), "--help")
	}
	for _, line := range []string{
		"", "show", "readers --demo", "completion bash --help", "lesen", "rea", "help lesen", "read x", "read -x",
		"read --x", "read ---x", "decode", "apdu",
		"show a b", "read -f yaml", "read --port x", "read --wait x", "read --quick=x", "show --pin=1",
		"read --image missing", "read --image .", "dump --demo -o missing/x",
	} {
		check("", strings.Fields(line)...)
	}
}

func TestDataIsTheSameInGerman(t *testing.T) {
	card := saved(t, testcard.Get("bad-gvd"))
	commands := []string{"info", "show vd", "show -f json", "readers -f json", "doctor -f json", "dump"}
	for _, name := range format.Names()[1:] {
		commands = append(commands, "read -f "+name)
	}
	volatile := regexp.MustCompile(`"milliseconds":\d+|[-0-9a-f]{36}|\|\w{20}\|`)
	for _, command := range commands {
		in := func(language string) string {
			return volatile.ReplaceAllString(
				run(t, "", append(strings.Fields(command), "--image", card, "--lang", language)...).stdout,
				"",
			)
		}
		if en, de := in("en"), in("de"); en == "" || en != de {
			t.Errorf("%s:\n%s\n%s\nwant the same output in both languages", command, en, de)
		}
	}
}

func TestTheGermanRecordFitsAScreen(t *testing.T) {
	for _, name := range testcard.Sound() {
		text := run(t, "", "read", "--lang=de", "--image", saved(t, testcard.Get(name))).stdout
		lines := strings.Split(strings.TrimSuffix(text, "\n"), "\n")
		if len(lines) > 24 || slices.ContainsFunc(lines, func(line string) bool { return utf8.RuneCountInString(line) > 80 }) {
			t.Errorf("%s:\n%s\nwant at most 24 lines of 80 columns", name, text)
		}
	}
}

func TestAnErrorStaysOnTheScreenAfterADoubleClick(t *testing.T) {
	for args, waits := range map[string]bool{"read --image missing": true, "read --demo": false, "transfer --help": true} {
		var out rig.Buffer
		keys := strings.NewReader("\n")
		doubleClicked(
			t.Context(),
			System{Stdin: keys, Stdout: &out, Stderr: &out, Getenv: noVariables, Now: time.Now},
			strings.Fields(args),
		)
		if asked := strings.Contains(out.String(), "Press Enter"); asked != waits || (keys.Len() == 0) != waits {
			t.Errorf("%s: got %s\nwant a wait for Enter: %t", args, &out, waits)
		}
	}
}
