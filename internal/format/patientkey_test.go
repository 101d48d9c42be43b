package format

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"egk/internal/dev/testcard"
)

var keyIn = map[string]*regexp.Regexp{
	"gdt":  regexp.MustCompile(`\n\d{3}3000(.*)\r`),
	"hl7":  regexp.MustCompile(`\rPID\|1\|\|([^|]*)`),
	"fhir": regexp.MustCompile(`"identifier":\[(.*?)\],"name"`),
}

// privateKey returns the key of the private test card, with pairs of old and new text replaced.
func privateKey(t *testing.T, name string, changes ...string) string {
	fields := slices.Clone(testcard.PrivateKVK)
	for i, field := range fields {
		fields[i] = strings.NewReplacer(changes...).Replace(field)
	}
	return string(keyIn[name].FindSubmatch(printCard(t, testcard.KVK(fields...), name, Options{}).Data)[1])
}

func TestAFamilyIsNotOnePatient(t *testing.T) {
	for name := range keyIn {
		mother := privateKey(t, name)
		if twin := privateKey(t, name, "\x830010", "\x830020"); twin == mother {
			t.Errorf("%s: two on one contract are both %s", name, mother)
		}
		if stranger := privateKey(t, name, "Privat AG", "Andere AG", "1980", "1955"); stranger == mother {
			t.Errorf("%s: the same numbers of two insurers are both %s", name, mother)
		}
		if next := privateKey(t, name, "Wien", "Graz", "hrenfeld", "hrlich"); next != mother {
			t.Errorf("%s: the next card has %s for %s", name, next, mother)
		}
	}
}

// Receivers have stored these. The digest is from openssl and base32, as the manual makes it.
func TestKeysNeverChange(t *testing.T) {
	const private = `{"use":"secondary","type":{"coding":[{"system":"http://fhir.de/CodeSystem/identifier-type-de-basis",` +
		`"code":"PKV"}]},"value":"47110815-0010","assigner":{"display":"Privat AG"}}`
	for name, want := range map[string]string{"gdt": "WYRNUKPRIT", "hl7": "WYRNUKPRIT", "fhir": private} {
		if got := privateKey(t, name); got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
		for card, number := range map[string]string{"g21": "M000047119", "kvk-other-payer": "123456789"} {
			key := keyIn[name].Find(printCard(t, testcard.Get(card), name, Options{}).Data)
			if !strings.Contains(string(key), number) {
				t.Errorf("%s, %s: got %s; want %s in it", name, card, key, number)
			}
		}
	}
}
