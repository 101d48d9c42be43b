package cli

// No destination holds up another.

import (
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"egk/internal/dev/rig"
	"egk/internal/sys/safefile"
)

// cardsIn returns the numbers of the patients in a text, in their order.
func cardsIn(text string) (numbers string) {
	for _, match := range regexp.MustCompile(`Nummer(\d+)x`).FindAllStringSubmatch(text, -1) {
		numbers += match[1]
	}
	return numbers
}

func contentOf(pattern string) (content string) {
	paths, _ := filepath.Glob(pattern)
	for _, path := range paths {
		data, _ := os.ReadFile(path)
		content += string(data)
	}
	return content
}

func TestASheetKeepsNoCardFromTheOthers(t *testing.T) {
	const own = "person.last_name\n"
	for name, block := range map[string]func(sheet string, until <-chan bool){
		"held": func(sheet string, until <-chan bool) {
			_ = safefile.Inspect(sheet, func(*io.SectionReader) error { <-until; return nil })
		},
		"refused": func(sheet string, until <-chan bool) {
			_ = os.WriteFile(sheet, []byte("Datum,Betrag\n"), 0o600)
			<-until
			_ = os.WriteFile(sheet, []byte(own), 0o600)
		},
	} {
		synctest.Test(t, func(t *testing.T) {
			dir, end := t.TempDir(), make(chan bool)
			sheet, receiver := filepath.Join(dir, "cards.csv"), rig.Listen(dir)
			defer receiver.Close()
			must(t, os.WriteFile(sheet, []byte(own), 0o600))
			go block(sheet, end)
			synctest.Wait()
			d := startWatch(
				t.Context(),
				"--unattended",
				"-o",
				sheet,
				"--gdt-file",
				filepath.Join(dir, "P.GDT"),
				"--out-dir",
				filepath.Join(dir, "out"),
			)
			for number := range 3 {
				d.Insert(0, patient(number+1))
				time.Sleep(3 * time.Second)
				d.takeGDT(receiver)
			}
			inFolder := contentOf(filepath.Join(dir, "out", "*"))
			got := cardsIn(d.received) + " " + cardsIn(inFolder) + " " + cardsIn(contentOf(sheet))
			close(end)
			time.Sleep(5 * time.Second)
			d.interrupt()
			if status := <-d.status; got != "123 123 " || cardsIn(contentOf(sheet)) != "123" || status != 0 {
				t.Errorf("%s: %q, then %q, status %d: %s", name, got, contentOf(sheet), status, d.told())
			}
		})
	}
}

func TestACardThatHasReachedOnlySomeNamesThem(t *testing.T) {
	for _, command := range [][]string{{"read"}, {"watch", "--exec", "echo ran"}} {
		dir := t.TempDir()
		sheet, gdt := filepath.Join(dir, "cards.csv"), filepath.Join(dir, "P.GDT")
		must(t, os.WriteFile(gdt, nil, 0o600))
		r := run(t, "", append(command, "--demo", "--timeout", "0.3", "-o", sheet, "--gdt-file", gdt)...)
		named := strings.Contains(r.stderr, "card 1 has reached "+sheet+", but not "+gdt)
		if r.status != 1 || r.stdout != "" || !named || !strings.HasSuffix(r.stderr, "get it twice\n") ||
			strings.Count(contentOf(sheet), "\n") != 2 {
			t.Errorf("got %+v, want status 1, one row, and the destinations named with their hint", r)
		}
	}
}
