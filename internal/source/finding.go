package source

import (
	"slices"

	"egk/internal/lang"
)

// Finding is the state of one link on the way to a card's data. Scripts rely on the English names and verdicts.
type Finding struct {
	Name    lang.Phrase `json:"name"`
	Verdict lang.Phrase `json:"verdict"`
	Detail  lang.Text   `json:"detail"`
	Remedy  lang.Text   `json:"remedy,omitzero"`
	// Err is why the check has failed, or nil. The remedy follows from it.
	Err error `json:"-"`
	// Omission says what a link that has not failed leaves unchecked, if a verdict should name that.
	Omission lang.Phrase `json:"-"`
}

// The verdicts.
const (
	OK      lang.Phrase = "ok"
	Warning lang.Phrase = "warning"
	Failed  lang.Phrase = "failed"
	Skipped lang.Phrase = "skipped"
)

// Findings are a fixed list of links, filled in as they are checked.
type Findings []Finding

// Unchecked returns links that have not been reached yet.
func Unchecked(links ...lang.Phrase) (findings Findings) {
	for _, link := range links {
		findings = append(findings, Finding{Name: link, Verdict: Skipped, Detail: lang.Textf("not reached")})
	}
	return findings
}

// Set replaces the finding of the same name.
func (list Findings) Set(f Finding) {
	list[slices.IndexFunc(list, func(old Finding) bool { return old.Name == f.Name })] = f
}

// Pass notes a link that is sound.
func (list Findings) Pass(link lang.Phrase, format string, args ...any) {
	list.Set(Finding{Name: link, Verdict: OK, Detail: lang.Textf(format, args...)})
}

// Warn notes a link that works, but not as it should.
func (list Findings) Warn(link lang.Phrase, detail lang.Text, remedy lang.Phrase) {
	list.Set(Finding{Name: link, Verdict: Warning, Detail: detail, Remedy: remedy.Text()})
}

// PassOrWarn notes a link that works, with a warning if warn is set.
func (list Findings) PassOrWarn(link lang.Phrase, detail lang.Text, warn bool, remedy lang.Text) {
	if warn {
		list.Set(Finding{Name: link, Verdict: Warning, Detail: detail, Remedy: remedy})
	} else {
		list.Pass(link, "%s", detail)
	}
}

// Fail notes a link that does not work.
func (list Findings) Fail(link lang.Phrase, err error) {
	list.Set(Finding{Name: link, Verdict: Failed, Detail: lang.ErrorText(err), Err: err})
}

// Skip says why links do not apply.
func (list Findings) Skip(reason lang.Phrase, links ...lang.Phrase) {
	for _, link := range links {
		list.Set(Finding{Name: link, Verdict: Skipped, Detail: reason.Text()})
	}
}

// First returns the first with this verdict, or the zero one.
func (list Findings) First(verdict lang.Phrase) Finding {
	if i := slices.IndexFunc(list, func(f Finding) bool { return f.Verdict == verdict }); i >= 0 {
		return list[i]
	}
	return Finding{}
}

// Err returns the first failure.
func (list Findings) Err() error { return list.First(Failed).Err }

// The links of a source at this computer.
const (
	linkLibrary lang.Phrase = "library"
	linkService lang.Phrase = "service"
	linkReader  lang.Phrase = "reader"
)

func localLinks() Findings { return Unchecked(linkLibrary, linkService, linkReader) }
