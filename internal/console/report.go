package console

import (
	"errors"
	"strings"

	"egk/internal/deliver"
	"egk/internal/egk"
	"egk/internal/failure"
	"egk/internal/lang"
	"egk/internal/sys/safefile"
)

// Report tells the user of an error, and returns the exit status.
func (c *Console) Report(err error) int {
	for _, line := range c.Describe(err) {
		c.SayLine(line)
	}
	return failure.Status(err)
}

// Describe returns the lines of an error and its hint. One that the user has been told of has none.
func (c *Console) Describe(err error) []string {
	if failure.IsReported(err) {
		return nil
	}
	lines := []string{"egk: " + strings.Join(strings.Fields(c.Language.Stderr.Describe(err)), " ")}
	if hint := c.Situation.Hint(err); !hint.IsZero() {
		lines = append(lines, c.Language.Stderr.Sprintf("hint: %s", hint))
	}
	return lines
}

// ReportWait tells the user what egk keeps waiting for. The remedy for a destination that is only busy is
// left out, as that is for a run that has given up.
func (c *Console) ReportWait(cause error) {
	c.Say("warning: %v; egk keeps waiting", cause)
	switch hint := c.Situation.Remedy(cause); {
	case errors.Is(cause, safefile.ErrHeld) && c.StderrIsTerminal():
		c.Say("hint: close the file in Excel or the other program, and egk adds what has come meanwhile")
	case !hint.IsZero() && !deliver.IsBusy(cause):
		c.Say("hint: %s", hint)
	}
}

// ReportPassedOver tells the user of a card that is not taken. It comes at once, as the person at the reader
// could put it right.
func (c *Console) ReportPassedOver(slot string, why error) {
	if errors.Is(why, egk.ErrPracticeCard) {
		c.Say("note: passing over the practice's own card in %s", slot)
		return
	}
	c.ReportWait(lang.Errorf("%s: %w", slot, why))
}
