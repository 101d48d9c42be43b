// Command gendocs derives documentation from the code.
//
//	gendocs pages DIR   rewrites the generated parts of the manual in DIR
//	gendocs share DIR   writes man pages and shell completion, laid out as in /usr/share
package main

import (
	"errors"
	"log"
	"os"
	"path/filepath"

	"github.com/spf13/cobra/doc"

	"egk/internal/cli"
	"egk/internal/failure"
	"egk/internal/lang"
)

func main() {
	tasks := map[string]func(dir string) error{"pages": writePages, "share": writeShare}
	if len(os.Args) != 3 || tasks[os.Args[1]] == nil {
		log.Fatal("usage: gendocs pages|share DIR")
	}
	if err := tasks[os.Args[1]](os.Args[2]); err != nil {
		log.Fatal(err)
	}
}

func writeShare(dir string) error {
	var failures []error
	folder := func(name string) string {
		path := filepath.Join(dir, name)
		failures = append(failures, os.MkdirAll(path, 0o755))
		return path
	}
	root := cli.NewCommand()
	root.Long += "\n\nExit status:\n\n```\n" + failure.StatusList(lang.English) + "```"
	err := errors.Join(
		doc.GenManTree(
			root,
			&doc.GenManHeader{Section: "1", Source: "egk " + cli.Version, Manual: "egk manual"},
			folder("man/man1"),
		),
		root.GenBashCompletionFileV2(filepath.Join(folder("bash-completion/completions"), "egk"), true),
		root.GenZshCompletionFile(filepath.Join(folder("zsh/site-functions"), "_egk")),
		root.GenFishCompletionFile(filepath.Join(folder("fish/vendor_completions.d"), "egk.fish"), true),
	)
	return errors.Join(append(failures, err)...)
}
