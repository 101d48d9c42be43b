package cli

import (
	"context"
	"strings"

	"egk/internal/egk"
	"egk/internal/failure"
	"egk/internal/format"
	"egk/internal/lang"
	"egk/internal/record"
	"egk/internal/structures"
	"egk/internal/structures/xmldoc"
)

// What show and decode share: naming a file, and printing its content.

func shortName(f *egk.File) string { return strings.ToLower(strings.TrimPrefix(f.Name, "EF.")) }

// lookupFile finds a file of the table, or one of more.
func lookupFile(name string, more ...*egk.File) (*egk.File, error) {
	for _, f := range more {
		if strings.EqualFold(name, f.Name) {
			return f, nil
		}
	}
	if f := egk.Lookup(name); f != nil {
		return f, nil
	}
	return nil, failure.WithHint(failure.Usagef("there is no file %q", withoutPIN(name)), "egk show lists the files")
}

// checkView turns down -f xml for a file that holds none, before a PIN is asked.
func checkView(view string, f *egk.File) error {
	if view == "xml" && !f.IsDocument() {
		return failure.Usagef("%s is not an XML document", f.Name)
	}
	return nil
}

func (a *app) printContent(ctx context.Context, view string, f *egk.File, content any) error {
	document, ok := content.(egk.Document)
	if ok && document.Repaired() {
		a.warn(record.RepairedEncoding.Text())
	}
	if proof, isProof := content.(structures.Proof); isProof && view == "text" {
		proof.Meaning = lang.Phrase(proof.Meaning.In(a.console.Language.Stdout))
		content = proof
	}
	switch {
	case view != "xml" || !ok:
		return a.print(ctx, view, content, nil)
	case document.XML() == nil:
		return failure.WithHint(lang.Errorf("%w: %s is unused", format.ErrNoSuchPart, f.Name), "")
	default:
		return a.console.WriteStdout(ctx, format.Document(xmldoc.Relabel(document.XML()), a.console.StdoutIsTerminal()))
	}
}
