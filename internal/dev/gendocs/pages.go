package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"egk/internal/cli"
	"egk/internal/dev/omitted"
	"egk/internal/format"
	"egk/internal/record"
)

// marker starts the generated part of a page, which runs to its end.
const marker = "<!-- make docs writes the rest of this page from the code. -->\n"

var pages = map[string]func() string{"commands.md": commands, "fields.md": fields, "formats.md": gaps}

// render returns a page as it is, and as it should be.
func render(dir, name string) (is, want string, err error) {
	data, err := os.ReadFile(filepath.Join(dir, name))
	if err != nil {
		return "", "", err
	}
	prose, _, found := strings.Cut(string(data), marker)
	if !found {
		return "", "", fmt.Errorf("%s lacks the line %q", name, marker)
	}
	return string(data), prose + marker + pages[name](), nil
}

func writePages(dir string) error {
	for name := range pages {
		_, page, err := render(dir, name)
		if err == nil {
			err = os.WriteFile(filepath.Join(dir, name), []byte(page), 0o644)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func fields() string {
	table := "\n| Field | German name | Meaning | Heading |\n|---|---|---|---|\n"
	for _, f := range record.Fields() {
		table += fmt.Sprintf("| `%s` | %s | %s | %s |\n", f.Path, f.German, f.Doc, strings.Join(f.Headings, ", "))
	}
	return table
}

func gaps() string {
	list := func(paths []string) string {
		if paths == nil {
			return ""
		}
		return "`" + strings.Join(slices.Sorted(slices.Values(paths)), "`, `") + "`"
	}
	table := "\n| Format | Left out by design | Left out with a warning |\n|---|---|---|\n"
	for _, f := range format.Formats {
		if silent := omitted.ByFormat[f.Name]; silent != nil {
			table += fmt.Sprintf("| %s | %s | %s |\n", f.Name, list(silent), list(f.Gaps))
		}
	}
	return table
}

// sharedBy is how many commands must have a flag for it to stand once, ahead of them.
const sharedBy = 3

func commands() string {
	var documented []*cobra.Command
	var rows []string
	users := map[string][]string{}
	for _, cmd := range cli.NewCommand().Commands() {
		if cmd.Long == "" { // help, version and completion
			continue
		}
		documented = append(documented, cmd)
		for _, row := range flagRows(cmd) {
			rows = append(rows, row)
			users[row] = append(users[row], cmd.Name())
		}
	}
	page := "\n## Shared flags\n\n\"All\" leaves out `decode` and `explain`, which take a file.\n\n| Flag | Meaning |" +
		" Commands |\n|---|---|---|\n"
	slices.Sort(rows)
	for _, row := range slices.Compact(rows) {
		if len(users[row]) >= sharedBy {
			page += fmt.Sprintf("%s %s |\n", row, namesOf(users[row], documented))
		}
	}
	for _, cmd := range documented {
		examples := strings.ReplaceAll("\n"+cmd.Example, "\n  ", "\n")
		page += fmt.Sprintf("\n## egk %s\n\n%s\n\n```sh%s\n```\n", cmd.Use, cmd.Long, examples)
		if own := slices.DeleteFunc(flagRows(cmd), func(row string) bool { return len(users[row]) >= sharedBy }); len(own) > 0 {
			page += "\n| Flag | Meaning |\n|---|---|\n" + strings.Join(own, "\n") + "\n"
		}
	}
	return page
}

// namesOf lists the commands that have a flag, or else those that lack it.
func namesOf(users []string, all []*cobra.Command) string {
	var others []string
	for _, cmd := range all {
		if !slices.Contains(users, cmd.Name()) && cmd.Flags().Lookup("reader") != nil {
			others = append(others, cmd.Name())
		}
	}
	switch {
	case others == nil:
		return "all"
	case len(others)+2 < len(users):
		return "all but " + strings.Join(others, ", ")
	default:
		return strings.Join(users, ", ")
	}
}

func flagRows(cmd *cobra.Command) (rows []string) {
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		if f.Hidden {
			return
		}
		value, usage := pflag.UnquoteUsage(f)
		name := strings.TrimSpace("--" + f.Name + " " + strings.ToUpper(value))
		if f.Shorthand != "" {
			name = "-" + f.Shorthand + ", " + name
		}
		if !slices.Contains([]string{"", "0", "false", "[]"}, f.DefValue) {
			usage += " (default `" + f.DefValue + "`)"
		}
		rows = append(rows, fmt.Sprintf("| `%s` | %s |", name, usage))
	})
	return rows
}
