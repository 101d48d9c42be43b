package format

import (
	_ "embed"
	"strings"
)

// countryTable has a line for each code of DEÜV Anlage 8: the code, that of
// ISO 3166, and the English name.
//
//go:embed countries.tsv
var countryTable string

// country looks up a code of the card. One that is not known stands for itself.
func country(code string) (iso, name string) {
	for line := range strings.Lines(countryTable) {
		if rest, found := strings.CutPrefix(line, code+"\t"); found {
			iso, name, _ = strings.Cut(strings.TrimSpace(rest), "\t")
			return iso, name
		}
	}
	return code, code
}
