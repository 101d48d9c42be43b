package format

import (
	_ "embed"
	"strings"

	"egk/internal/lang"
)

// countryTable has a line for each code of DEÜV Anlage 8: the code, the two of
// ISO 3166, and the English name.
//
//go:embed countries.tsv
var countryTable string

// germany is the card's own code for it.
const germany = "D"

type country struct {
	alpha2, alpha3 string
	name           lang.Phrase
}

// countryOf looks up a code of the card. One that is not known stands for itself.
func countryOf(code string) country {
	for line := range strings.Lines(countryTable) {
		if rest, found := strings.CutPrefix(line, code+"\t"); found {
			columns := strings.Split(strings.TrimSpace(rest), "\t")
			return country{columns[0], columns[1], lang.Phrase(columns[2])}
		}
	}
	return country{code, code, lang.Phrase(code)}
}
