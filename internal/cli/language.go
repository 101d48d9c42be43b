package cli

import (
	"cmp"
	"os"
	"slices"
	"strings"

	"egk/internal/lang"
)

// languages says in which language each reader of egk's output gets it.
type languages struct {
	asked          lang.Language // by --lang or $EGK_LANG; files and --exec commands get this
	stdout, stderr lang.Language
	keyboard       lang.Language // for completion, which the shell shows to the person who types
}

// chooseLanguages lets only a terminal follow the system, so that the output of a
// script never changes unless it asks.
func chooseLanguages(s System, args []string) languages {
	for _, name := range []string{languageFlag(args), s.Getenv("EGK_LANG")} {
		if l, known := lang.Parse(name); known {
			return languages{l, l, l, l}
		}
	}
	of := func(terminal *os.File) lang.Language {
		if terminal == nil {
			return lang.English
		}
		l, _ := lang.Parse(cmp.Or(s.Getenv("LC_ALL"), s.Getenv("LC_MESSAGES"), s.Getenv("LANG"), displayLanguage()))
		return l
	}
	return languages{lang.English, of(terminalOf(s.Stdout)), of(terminalOf(s.Stderr)), of(terminalOf(s.Stdin))}
}

// languageFlag finds --lang ahead of cobra, whose own complaints need it too.
func languageFlag(args []string) (name string) {
	if end := slices.Index(args, "--"); end >= 0 {
		args = args[:end]
	}
	for i, arg := range args {
		if value, found := strings.CutPrefix(arg, "--lang="); found {
			name = value
		} else if arg == "--lang" && i+1 < len(args) {
			name = args[i+1]
		}
	}
	return name
}
