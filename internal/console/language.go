package console

import (
	"cmp"
	"os"

	"egk/internal/lang"
)

// Languages says in which language each reader of egk's output gets it.
type Languages struct {
	Asked          lang.Language // by --lang or $EGK_LANG; files and --exec commands get this
	Stdout, Stderr lang.Language
	Keyboard       lang.Language // for completion, which the shell shows to the person who types
}

// chooseLanguages settles the language of each stream. Only a terminal follows the system, so that the output
// of a script never changes unless it asks.
func (c *Console) chooseLanguages(flag string) Languages {
	for _, name := range []string{flag, c.getenv("EGK_LANG")} {
		if l, known := lang.Parse(name); known {
			return Languages{l, l, l, l}
		}
	}
	of := func(terminal *os.File) lang.Language {
		if terminal == nil {
			return lang.English
		}
		l, _ := lang.Parse(cmp.Or(c.getenv("LC_ALL"), c.getenv("LC_MESSAGES"), c.getenv("LANG"), displayLanguage()))
		return l
	}
	return Languages{lang.English, of(terminalOf(c.Stdout)), of(terminalOf(c.Stderr)), of(terminalOf(c.Stdin))}
}
