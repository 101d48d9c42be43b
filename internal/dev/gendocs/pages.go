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
	table := "\n| Field | German name | Meaning |\n|---|---|---|\n"
	for _, f := range record.Fields() {
		table += fmt.Sprintf("| `%s` | %s | %s |\n", f.Path, f.German, f.Doc)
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
		if f.Gaps.ByDesign != nil {
			table += fmt.Sprintf("| %s | %s | %s |\n", f.Name, list(f.Gaps.ByDesign), list(f.Gaps.Warned))
		}
	}
	return table
}

// commands lists the flags that several commands share once, ahead of the commands.
func commands() string {
	root := cli.NewCommand()
	flagsOf := func(name string) []string {
		cmd, _, _ := root.Find([]string{name})
		return flagRows(cmd)
	}
	source := intersect(flagsOf("read"), flagsOf("apdu"))
	output := without(intersect(flagsOf("read"), flagsOf("transfer")), source)
	page := "\n## Source flags\n" + flagTable(source) + "\n## Output flags\n" + flagTable(output)
	for _, cmd := range root.Commands() {
		if cmd.Long == "" { // help and completion
			continue
		}
		own, shared := flagRows(cmd), ""
		for _, group := range []struct {
			name string
			rows []string
		}{{"source", source}, {"output", output}} {
			if len(intersect(own, group.rows)) == len(group.rows) {
				own, shared = without(own, group.rows), shared+fmt.Sprintf("\nTakes the [%s flags](#%[1]s-flags).", group.name)
			}
		}
		if shared != "" {
			shared += "\n"
		}
		examples := strings.ReplaceAll("\n"+cmd.Example, "\n  ", "\n")
		page += fmt.Sprintf("\n## egk %s\n\n%s\n\n```sh%s\n```\n%s%s", cmd.Use, cmd.Long, examples, shared, flagTable(own))
	}
	return page
}

func flagRows(cmd *cobra.Command) (rows []string) {
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		value, usage := pflag.UnquoteUsage(f)
		name := strings.TrimSpace("--" + f.Name + " " + strings.ToUpper(value))
		if f.Shorthand != "" {
			name = "-" + f.Shorthand + ", " + name
		}
		if !slices.Contains([]string{"", "0", "false", "[]"}, f.DefValue) {
			usage += " (default `" + f.DefValue + "`)"
		}
		rows = append(rows, fmt.Sprintf("| `%s` | %s |\n", name, usage))
	})
	return rows
}

func flagTable(rows []string) string {
	return "\n| Flag | Meaning |\n|---|---|\n" + strings.Join(rows, "")
}

func without(rows, others []string) []string {
	return slices.DeleteFunc(slices.Clone(rows), func(row string) bool { return slices.Contains(others, row) })
}

func intersect(rows, others []string) []string { return without(rows, without(rows, others)) }
