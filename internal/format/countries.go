package format

import (
	_ "embed"
	"strings"
	"sync"
)

// countryTable has a line for each code of DEÜV Anlage 8: the code, that of
// ISO 3166, and the English name.
//
//go:embed countries.tsv
var countryTable string

type country struct{ iso, name string }

var countries = sync.OnceValue(func() map[string]country {
	byCode := map[string]country{}
	for line := range strings.Lines(countryTable) {
		code, rest, _ := strings.Cut(strings.TrimSpace(line), "\t")
		iso, name, _ := strings.Cut(rest, "\t")
		byCode[code] = country{iso, name}
	}
	return byCode
})
