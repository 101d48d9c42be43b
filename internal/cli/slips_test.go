package cli

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"egk/internal/dev/rig"
)

func TestAnEndingOfAnotherFormatIsWarnedOfWithARemedyThatWorks(t *testing.T) {
	for name, start := range map[string]string{
		"PRAXEGK1.GDT": "0138000", "a.hl7": "MSH|", "a.jsonl": `{"schema"`, "a.fhir.json": `{"resourceType"`,
		"a.xml": "<?xml", "a.env": "EGK_",
	} {
		t.Chdir(t.TempDir())
		told := run(t, "", "read", "--demo", "-o", name).stderr
		rig.WantTold(t, told, "warning: "+name+" gets text")
		args := strings.Fields("read --demo " + regexp.MustCompile(`-f \w+`).FindString(told))
		if strings.Contains(told, "move this file away") {
			must(t, os.Remove(name))
			args = append(args, "-o", name)
		} else {
			rig.WantTold(t, told, "--out-dir in place of -o")
			args = append(args, "--out-dir", "out")
			name = "out/*"
		}
		if r := run(t, "", args...); strings.Contains(r.stderr, "gets") || !strings.HasPrefix(contentOf(name), start) {
			t.Errorf("%v: got %+v and %.20q, want the format of the ending", args, r, contentOf(name))
		}
	}
}

func TestOnlyAnEndingThatMisleadsIsWarnedOf(t *testing.T) {
	for flags, want := range map[string]string{
		"-o a.csv -f json": "gets JSON, not CSV", "-o a.tsv --excel": "give --field", "-o a.json -f hl7": "-f json,",
		"-o a.json --gdt-file ./P.GDT": "add -f json", "-o a.gdt --field schema": "-f gdt in place of --field",
		"-o a.txt -f json": "not: gets", "-o a.tsv --field schema": "not: gets", "-o a.001 -f gdt": "not: gets", "-o a": "not: gets",
	} {
		t.Chdir(t.TempDir())
		rig.WantTold(t, run(t, "", strings.Fields("read --demo "+flags)...).stderr, want)
	}
}

func TestAFileThatIsRefusedIsNotSaidToGetAnything(t *testing.T) {
	t.Chdir(t.TempDir())
	run(t, "", "read", "--demo", "-o", "a.csv")
	rig.WantTold(t, run(t, "", "read", "--demo", "-o", "a.csv", "-f", "json").stderr, "another format", "not: gets")
}
