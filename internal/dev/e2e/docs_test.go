//go:build linux

package e2e

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"egk/internal/cli"
	"egk/internal/dev/rig"
	"egk/internal/dev/testcard"
)

// manual returns the text of each page by its path.
func manual(t *testing.T) map[string]string {
	paths, err := filepath.Glob(filepath.Join(root, "docs", "*.md"))
	must(t, err)
	pages := map[string]string{}
	for _, path := range append(paths, filepath.Join(root, "README.md"), filepath.Join(root, "README.de.md")) {
		text, err := os.ReadFile(path)
		must(t, err)
		pages[path] = string(text)
	}
	return pages
}

// A shell block that is followed by a text block is run, and must print that
// text. "…" stands for anything within a line. The examples of a page run in their order and in one folder, as a
// reader would try them.
func TestExamplesPrintWhatTheySay(t *testing.T) {
	t.Parallel()
	example, count := regexp.MustCompile("```sh\n([^`]*)```\n\n```text\n([^`]*)```"), 0
	for path, page := range manual(t) {
		dir := t.TempDir()
		must(t, os.Mkdir(filepath.Join(dir, "inbox"), 0o700)) // a receiver has its folder
		for _, match := range example.FindAllStringSubmatch(page, -1) {
			count++
			t.Run(filepath.Base(path), func(t *testing.T) {
				for _, tool := range []string{"jq", "openssl", "sqlite3"} {
					if strings.Contains(match[1], tool+" ") {
						need(t, programs(tool))
					}
				}
				got := runExample(t, dir, match[1])
				if !regexp.MustCompile(`\A` + strings.ReplaceAll(regexp.QuoteMeta(match[2]), "…", ".*") + `\z`).MatchString(got) {
					t.Errorf("%sgot:\n%swant:\n%s", match[1], got, match[2])
				}
			})
		}
	}
	if count < 11 {
		t.Errorf("only %d examples were found", count)
	}
}

func runExample(t *testing.T, dir, script string) string {
	server, err := rig.New(rig.Named("g21")).Serve()
	must(t, err)
	defer server.Close()
	if strings.Contains(script, "--image visits/") || strings.Contains(script, " in visits/") {
		digest := regexp.MustCompile(`_\w+\.image`) // it depends on Go's compression
		script = "egk transfer --out-dir visits 2>/dev/null\n" + digest.ReplaceAllString(script, "_*.image")
	}
	if strings.Contains(script, "egk transfer") {
		server.Insert(0, nil)
		server.With(func(s *rig.State) {
			s.Mobile = true
			s.Records = append(
				s.Records,
				testcard.Stored(testcard.Get("g21"), "19022026"),
				testcard.Stored(testcard.Get("other"), "20022026"),
			)
		})
	}
	if strings.Contains(script, "--count 2") {
		go func() {
			server.Await(time.Minute, func(s *rig.State) bool { return len(s.Log) == 8 })
			_ = server.Swap(0, rig.Named("other")) // the output shows whether it came
		}()
	}
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	defer cancel()
	cmd := exec.CommandContext(ctx, "sh", "-ec", script)
	cmd.Dir = dir
	if strings.HasPrefix(script, "go run") {
		cmd.Dir = root
	}
	cmd.Env = append(
		os.Environ(),
		server.Variable(),
		"EGK_CTAPI="+filepath.Join(work, "libctapi.so"),
		"EGK_PORT=1",
		"PATH="+filepath.Join(work, "bin")+":"+os.Getenv("PATH"),
	)
	cmd.WaitDelay = time.Second
	if strings.Contains(script, "sqlite3") {
		return runOnTwoDays(t, cmd, server.Rig)
	}
	if strings.Contains(script, "--until-enter") {
		return runAtTerminal(t, cmd, server.Rig, "other")
	}
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Errorf("%s: %v", script, err)
	}
	return string(out)
}

// runOnTwoDays reads one card, and in a second run another. It returns what that one prints.
func runOnTwoDays(t *testing.T, cmd *exec.Cmd, desk *rig.Rig) string {
	again := exec.CommandContext(t.Context(), cmd.Path, cmd.Args[1:]...)
	again.Dir = cmd.Dir
	again.Env = cmd.Env
	runAtTerminal(t, cmd, desk)
	desk.Insert(0, rig.Named("other"))
	return runAtTerminal(t, again, desk)
}

// runAtTerminal feeds in a stack after the card that is there, and ends it with Enter. It returns what goes to
// stdout, or for the recipe with a log the screen's last lines.
func runAtTerminal(t *testing.T, cmd *exec.Cmd, desk *rig.Rig, stack ...string) string {
	hasFailures := strings.Contains(cmd.Args[2], "--log")
	if hasFailures {
		stack = append(stack, "blocked", "other")
		cmd.Args[2] += "test $? = 6"
		cmd.Args[1] = "-c"
	}
	var stdout strings.Builder
	cmd.Stdout = &stdout
	person := sitAt(t, cmd)
	person.await("Card 1 ")
	for i, name := range stack {
		must(t, desk.Swap(0, rig.Named(name)))
		person.await(fmt.Sprintf("Card %d ", i+2))
	}
	person.press("\n")
	person.await("Done: ")
	must(t, cmd.Wait())
	if !hasFailures {
		return stdout.String()
	}
	person.await(").\r\n")
	list := person.screen[max(strings.Index(person.screen, "Cards to look"), 0):]
	return strings.NewReplacer("\r", "", "\a", "").Replace(list)
}

// A recipe that takes rights away must not touch a folder that exists, or name an account that may be the computer.
func TestRightsChangeOnlyOnANewFolder(t *testing.T) {
	t.Parallel()
	onlyIfNew := regexp.MustCompile(`^(?:mkdir (\S+) && |if \(New-Item -ItemType Directory (\S+)\) \{ )icacls (\S+) `)
	grant := regexp.MustCompile(`["']([^"']*):\(OI\)`)
	recipes := 0
	for path, page := range manual(t) {
		for line := range strings.Lines(page) {
			for _, match := range grant.FindAllStringSubmatch(line, -1) {
				if account := match[1]; !strings.HasPrefix(account, "*S-1-") && !strings.Contains(account, `\`) {
					t.Errorf("%s: %s is a bare name", filepath.Base(path), account)
				}
			}
			if !strings.Contains(line, "/inheritance:r") {
				continue
			}
			recipes++
			match := onlyIfNew.FindStringSubmatch(line)
			if match == nil || match[1]+match[2] != match[3] || !strings.Contains(page, " /reset") {
				t.Errorf("%s: %s may change a folder that exists, or has no undo", filepath.Base(path), line)
			}
		}
	}
	if recipes < 3 {
		t.Errorf("only %d recipes were found", recipes)
	}
}

// commandsOf returns the lines of a page's shell blocks, and the commands in its tables.
func commandsOf(page string) (lines []string) {
	for _, match := range regexp.MustCompile("```(?:sh|bat)\n([^`]*)\n *```").FindAllStringSubmatch(page, -1) {
		lines = append(lines, strings.Split(match[1], "\n")...)
	}
	for _, row := range regexp.MustCompile(`(?m)^\|.*`).FindAllString(page, -1) {
		for _, text := range inBackticks(row) {
			if regexp.MustCompile(`^egk \w+ -`).MatchString(text) {
				lines = append(lines, text)
			}
		}
	}
	return lines
}

// cmd.exe knows no comment, pattern, single quote or $, and passes them on to egk.
func TestTheCommandsForWindowsPasteIntoCmd(t *testing.T) {
	t.Parallel()
	pages := manual(t)
	for _, name := range []string{"README.de.md", "docs/tried.md"} {
		page := pages[filepath.Join(root, name)]
		inline := inBackticks(strings.ReplaceAll(regexp.MustCompile("(?s)```.*?```").ReplaceAllString(page, ""), "\n", " "))
		for _, line := range append(commandsOf(page), inline...) {
			isCommand := regexp.MustCompile(`^[a-z]+ `).MatchString(line)
			if isCommand && regexp.MustCompile(`[#*'$]|\\$|/dev/`).MatchString(strings.ReplaceAll(line, `"*S-1-`, "")) {
				t.Errorf("%s: got %s, want a command that cmd.exe takes too", name, line)
			}
		}
	}
}

// The examples that need a real reader must at least be valid. Those of --help
// are among them, through the page of commands.
func TestExamplesParse(t *testing.T) {
	t.Parallel()
	word := regexp.MustCompile(`'[^']*'|"[^"]*"|\S+`)
	call := regexp.MustCompile(`(?m)(?:^|[ (])egk ((?:'[^']*'|[^|>&;#)\n])*?)(?: 2)?(?:[|>&;#)]|$)`)
	for path, page := range manual(t) {
		for _, match := range call.FindAllStringSubmatch(strings.ReplaceAll(strings.Join(commandsOf(page), "\n"), "\\\n", ""), -1) {
			words := word.FindAllString(match[1], -1)
			cmd, args, err := cli.NewCommand().Find(words)
			if err == nil {
				err = cmd.ParseFlags(args)
			}
			if err == nil {
				err = cmd.ValidateArgs(cmd.Flags().Args())
			}
			if err != nil {
				t.Errorf("%s: egk %s: %v", filepath.Base(path), match[1], err)
			}
		}
	}
	for _, cmd := range cli.NewCommand().Commands() {
		if !strings.Contains(cmd.Example, "egk "+cmd.Name()) {
			t.Errorf("egk %s --help has no example", cmd.Name())
		}
	}
}

func TestLinksLeadSomewhere(t *testing.T) {
	t.Parallel()
	pages, link := manual(t), regexp.MustCompile(`\]\(([^)#]*)#?([^)]*)\)`)
	for path, page := range pages {
		for _, match := range link.FindAllStringSubmatch(page, -1) {
			target := page
			if match[1] != "" {
				target = pages[filepath.Join(filepath.Dir(path), match[1])]
			}
			if target == "" ||
				!strings.Contains(
					strings.NewReplacer(" ", "-", "'", "", "`", "").Replace(strings.ToLower(target)),
					"#-"+match[2],
				) {
				t.Errorf("%s: got %s, want a link that leads somewhere", filepath.Base(path), match[0])
			}
		}
	}
}

const importsOfOurs = `{{if .Module}}{{if .Module.Main}}{{.ImportPath}} {{join .Imports " "}}{{end}}{{end}}`

// The table of packages in the manual is the rule for imports.
func TestImportsPointDown(t *testing.T) {
	t.Parallel()
	_, table, _ := strings.Cut(manual(t)[filepath.Join(root, "docs", "architecture.md")], "| Packages | Job |\n")
	table, _, _ = strings.Cut(table, "\n\n")
	rows := map[string]int{"egk/cmd/egk": -1}
	for i, row := range strings.Split(table, "\n") {
		for name := range strings.SplitSeq(strings.Split(row, "|")[1], ",") {
			rows["egk/internal/"+strings.Trim(name, "` ")] = i
		}
	}
	list, err := command(root, nil, "go", "list", "-deps", "-f", importsOfOurs, "./cmd/egk")
	must(t, err)
	for line := range strings.Lines(list) {
		names := strings.Fields(line)
		if _, listed := rows[names[0]]; !listed {
			t.Errorf("%s is in the product, but not in the table", names[0])
		}
		for _, imported := range names[1:] {
			if strings.HasPrefix(imported, "egk/") && rows[imported] <= rows[names[0]] {
				t.Errorf("%s imports %s, which is not below it", names[0], imported)
			}
		}
	}
}

func TestOnlyTheKonnektorsPackageKnowsTheNetwork(t *testing.T) {
	t.Parallel()
	network := regexp.MustCompile(` (net|net/\S+|crypto/tls|log/syslog|golang.org/x/net\S*)( |$)`)
	for _, system := range []string{"linux", "windows", "darwin"} {
		list, err := command(root, []string{"GOOS=" + system}, "go", "list", "-deps", "-f", importsOfOurs, "./cmd/egk")
		must(t, err)
		for line := range strings.SplitSeq(strings.TrimSpace(list), "\n") {
			if network.MatchString(line) != strings.HasPrefix(line, "egk/internal/konnektor ") {
				t.Errorf("%s: got %s, want network code in konnektor, and only there", system, line)
			}
		}
	}
}

func TestTheManualListsEveryWarningsCode(t *testing.T) {
	t.Parallel()
	declared, err := os.ReadFile(filepath.Join(root, "internal", "record", "warnings.go"))
	must(t, err)
	var codes, listed []string
	for _, match := range regexp.MustCompile(`(?m)^\t\w+ += "([a-z_]+)"`).FindAllSubmatch(declared, -1) {
		codes = append(codes, string(match[1]))
	}
	_, table, _ := strings.Cut(manual(t)[filepath.Join(root, "docs", "fields.md")], "| Code | Meaning |\n|---|---|\n")
	table, _, _ = strings.Cut(table, "\n\n")
	for row := range strings.Lines(table) {
		listed = append(listed, inBackticks(strings.Split(row, "|")[1])...)
	}
	slices.Sort(codes)
	slices.Sort(listed)
	if len(codes) == 0 || !slices.Equal(codes, listed) {
		t.Errorf("the code has %v,\nand the manual %v", codes, listed)
	}
}

func TestTheGermanStackStartsAShortSheetAndGoesOnWithIt(t *testing.T) {
	t.Parallel()
	stack := regexp.MustCompile(`(?m)^egk watch .*karten.csv.*`).FindString(manual(t)[filepath.Join(root, "README.de.md")])
	got := runExample(t, t.TempDir(), strings.Repeat(strings.Replace(stack, "--until-enter --beep", "--count 1", 1)+"\n", 2)+"cat karten.csv")
	const row = "Mustergültig;Käthe;1979-03-14;M000047119;Beispielkasse Süd;2049-12-31;\r\n"
	if want := "\uFEFFNachname;Vorname;Geburtsdatum;Versichertennummer;Krankenkasse;Gültig bis;Warnungen\r\n" + row + row; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
