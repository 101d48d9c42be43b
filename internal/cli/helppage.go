package cli

import (
	"cmp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"egk/internal/failure"
	"egk/internal/format"
	"egk/internal/lang"
)

// page is a help text in the making.
type page struct {
	text     strings.Builder
	language lang.Language
	width    int
}

func helpText(cmd *cobra.Command, l lang.Language, width int) string {
	p := &page{language: l, width: width}
	p.prose(lang.Phrase(cmp.Or(cmd.Long, cmd.Short)).In(l))
	use := strings.TrimSuffix(cmd.CommandPath(), cmd.Name()) + lang.Phrase(cmd.Use).In(l)
	if cmd.HasAvailableSubCommands() {
		use = l.Sprintf("%s COMMAND", use)
	}
	p.section("Usage:", "  "+l.Sprintf("%s [flags]", use))
	p.section("Examples:", cmd.Example)

	var commands, flags []helpRow
	for _, sub := range cmd.Commands() {
		if !sub.Hidden {
			commands = append(commands, helpRow{sub.Name(), sub.Name(), lang.Phrase(sub.Short).In(l)})
		}
	}
	add := func(f *pflag.Flag) {
		if !f.Hidden {
			flags = append(flags, flagRow(f, l))
		}
	}
	cmd.LocalFlags().VisitAll(add)
	cmd.InheritedFlags().VisitAll(add)
	p.groups("Commands:", commandGroups, commands)
	p.groups("Flags:", flagGroups(), flags)
	if !cmd.HasParent() {
		p.section("Exit status:", failure.StatusList(l))
	}
	if commands != nil {
		p.text.WriteString("\n")
		p.prose(l.Sprintf("%s COMMAND --help tells more of a command.", cmd.CommandPath()))
	}
	return p.text.String()
}

func (p *page) prose(text string) {
	paragraphs := strings.Split(text, "\n\n")
	for i, paragraph := range paragraphs {
		paragraphs[i] = strings.Join(format.Wrap(paragraph, p.width), "\n") + "\n"
	}
	p.text.WriteString(strings.Join(paragraphs, "\n"))
}

func (p *page) section(heading lang.Phrase, lines string) {
	if lines != "" {
		p.text.WriteString("\n" + heading.In(p.language) + "\n" + strings.TrimRight(lines, "\n") + "\n")
	}
}

type helpRow struct{ name, label, text string }

// groups prints the rows that are in no group first, under a heading of their own.
func (p *page) groups(heading lang.Phrase, groups []helpGroup, rows []helpRow) {
	own := helpGroup{heading: heading}
	indent := 0
	for _, row := range rows {
		indent = max(indent, utf8.RuneCountInString(row.label)+4)
		if !slices.ContainsFunc(groups, func(g helpGroup) bool { return slices.Contains(g.names, row.name) }) {
			own.names = append(own.names, row.name)
		}
	}
	for _, g := range append([]helpGroup{own}, groups...) {
		t := format.Table{Width: p.width, Indent: indent}
		for _, name := range g.names {
			if i := slices.IndexFunc(rows, func(row helpRow) bool { return row.name == name }); i >= 0 {
				t.Add("  "+rows[i].label, rows[i].text)
			}
		}
		p.section(g.heading, string(t.Bytes()))
	}
}

func flagRow(f *pflag.Flag, l lang.Language) helpRow {
	value, text := describeFlag(f, l)
	row := helpRow{name: f.Name, label: "--" + f.Name, text: text}
	if f.Shorthand != "" {
		row.label = "-" + f.Shorthand + ", " + row.label
	}
	row.label = strings.TrimSpace(row.label + " " + strings.ToUpper(value))
	if !slices.Contains([]string{"", "0", "false", "[]"}, f.DefValue) {
		row.text = l.Sprintf("%s (default %s)", row.text, f.DefValue)
	}
	return row
}

// describeFlag returns the placeholder for a flag's value, if it takes one, and its meaning.
func describeFlag(f *pflag.Flag, l lang.Language) (value, usage string) {
	switch v := f.Value.(type) {
	case *choice:
		return l.Sprintf("choice"), v.describe(l)
	case *duration:
		return l.Sprintf("time"), lang.Phrase(f.Usage).In(l)
	}
	translated := *f
	translated.Usage = lang.Phrase(f.Usage).In(l)
	return pflag.UnquoteUsage(&translated)
}
