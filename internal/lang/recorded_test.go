package lang_test

import (
	"fmt"
	"strings"
	"testing"

	"egk/internal/lang"
)

// sampleArguments returns a different value for each verb of a format.
func sampleArguments(format string) (args []any) {
	for i, match := range verb.FindAllStringSubmatch(format, -1) {
		if strings.ContainsAny(match[2], "dX") {
			args = append(args, 40+i)
		} else {
			args = append(args, fmt.Sprint("Name", i))
		}
	}
	return args
}

func TestARecordedMessageGetsTheGermanThatItHadAtTheTime(t *testing.T) {
	for format := range lang.Catalogue() {
		if !strings.Contains(format, " ") || strings.Contains(format, "%%") || !verb.MatchString(format) {
			continue
		}
		message := lang.Textf(strings.ReplaceAll(format, "%w", "%v"), sampleArguments(format)...)
		want := fmt.Sprintf(strings.ReplaceAll(lang.Catalogue()[format], "%w", "%v"), sampleArguments(format)...)
		if got := lang.Recorded(message.String()).In(lang.German); got != want {
			t.Errorf("%q: got %q, want %q", format, got, want)
		}
	}
}

func TestARecordedMessageIsTranslatedPartByPart(t *testing.T) {
	for english, want := range map[lang.Recorded]string{
		"Desk 1: the card does not answer":  "Desk 1: Die Karte antwortet nicht",
		"interrupted; egk keeps waiting":    "Abgebrochen. egk wartet weiter.",
		"no card in reader":                 "Keine Karte in reader",
		"expired on 2020-01-31":             "abgelaufen am 31.01.2020",
		"words of a later release, 100%s":   "words of a later release, 100%s",
		"the card has no EF.NFD; new words": "EF.NFD ist auf dieser Karte nicht vorhanden; new words",
	} {
		if got := english.In(lang.German); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestARecordedTextOfEndlessPartsIsNotFollowedToItsEnd(t *testing.T) {
	const last = "the card does not answer"
	if got := lang.Recorded(strings.Repeat("x: ", 600) + last).In(lang.German); !strings.HasSuffix(got, last) {
		t.Errorf("got %q, want its end as it was", got)
	}
}

func FuzzRecorded(f *testing.F) {
	f.Add("reading EF.PD: the card does not answer; egk keeps waiting")
	f.Add(strings.Repeat("hint: a, in ", 200))
	f.Fuzz(func(t *testing.T, english string) {
		german := lang.Recorded(english).In(lang.German)
		if strings.Contains(german, "%!") && !strings.Contains(english, "%") {
			t.Errorf("%q gives %q, want no verb without its value", english, german)
		}
	})
}
