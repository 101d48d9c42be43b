package lang

import "testing"

var (
	Catalogue = catalogue
	ParsePO   = parsePO
)

// Watch reports whether the catalogue has been asked for since.
func Watch(t *testing.T) (used *bool) {
	used = new(bool)
	catalogue = func() map[string]string {
		*used = true
		return Catalogue()
	}
	t.Cleanup(func() { catalogue = Catalogue })
	return used
}
