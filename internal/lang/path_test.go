package lang

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"testing"
)

func TestNoPathSurvivesHoweverDeepItLies(t *testing.T) {
	onPath := &fs.PathError{Op: "mkdir", Path: "Probst", Err: fs.ErrExist}
	onLink := &os.LinkError{Op: "rename", Old: ".Probst.tmp", New: "Probst", Err: fs.ErrExist}
	own := Errorf("%s is held", Path("Probst.csv"))
	for want, message := range map[string]Text{
		"FILE and FILE":                         Join([]Path{"Probst", "a"}, " and "),
		"mkdir FILE: file already exists":       ErrorText(onPath),
		"rename FILE FILE: file already exists": ErrorText(Subtype(onLink)),
		"saving: FILE is held":                  ErrorText(fmt.Errorf("saving: %w", own)),
		"FILE is held\nclosed":                  ErrorText(errors.Join(own, errors.New("closed"))),
		"reader a: --exec":                      Textf("reader %s: %s", "a", Literal("--exec")),
	} {
		if got := message.WithoutPaths(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
