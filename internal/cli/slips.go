package cli

// Flags that work, but hardly as they were meant.

import (
	"path/filepath"
	"slices"
	"strings"

	"egk/internal/deliver"
	"egk/internal/format"
	"egk/internal/lang"
)

func (a *app) warnOfSlips(o outputOptions) {
	p := o.printer
	for _, field := range p.Options.Fields {
		if o.quick && (field.Path == "card.generation" || field.Path == "card.iccsn") {
			a.console.Say("warning: %s stays empty, as --quick does not read it: leave out --quick", field.Path)
		}
	}
	file := o.destinations.file
	isRedirected := file == "-" || (o.destinations.dir == "" && o.destinations.noneTakes(p))
	if isRedirected {
		file = a.console.StdoutFile()
	}
	promised, _ := format.ByEnding(file)
	isOwnSheet := promised.Header && p.Options.Separator != "" // the user has made a CSV of the values
	switch {
	case slices.Contains([]string{".xlsx", ".xls", ".ods"}, strings.ToLower(filepath.Ext(file))):
		a.console.Say("warning: egk writes no workbook, so %s gets plain text: give a name that ends in .csv", file)
	case !p.Format.Suits(file) && !isOwnSheet:
		a.console.Say("warning: %s gets %s, not %s: %s", file, contentName(p.Format), contentName(promised),
			remedyForEnding(p, promised, isRedirected))
	}
}

// contentName names what a format writes.
func contentName(f format.Format) lang.Text {
	switch {
	case f.ForPeople:
		return lang.Textf("text")
	case f.TakesSeparator:
		return lang.Textf("bare values")
	default:
		return lang.Textf("%s", strings.ToUpper(f.Name))
	}
}

// remedyForEnding says how a file gets the format that its name promises. By then it holds the other one, to which
// -o would refuse to add.
func remedyForEnding(p deliver.Printer, promised format.Format, isRedirected bool) lang.Text {
	flags := flagsFor(p, promised)
	switch {
	case isRedirected:
		return flags
	case promised.Single:
		return lang.Textf("%s; such a file holds only one record, so give --out-dir in place of -o", flags)
	case promised.ForReceiver:
		return lang.Textf("%s; move this file away first; for a receiver, give --gdt-file with its folder in place of -o", flags)
	default:
		return lang.Textf("%s; move this file away first", flags)
	}
}

// flagsFor says which flags change a printer's format into another.
func flagsFor(p deliver.Printer, wanted format.Format) lang.Text {
	isDefault := p.Format.ForPeople || (p.Format.ForReceiver && p.WithGDT)
	switch {
	case wanted.TakesSeparator:
		return lang.Textf("give --field and no format")
	case isDefault, p.Format.TakesSeparator && wanted.TakesFields && p.Options.Separator == "":
		return lang.Textf("add -f %s", wanted.Name)
	case p.Format.TakesSeparator:
		return lang.Textf("give -f %s in place of --field", wanted.Name)
	default:
		return lang.Textf("give -f %s, without the flags of the other format", wanted.Name)
	}
}
