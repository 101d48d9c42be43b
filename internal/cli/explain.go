package cli

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"

	"github.com/spf13/cobra"

	"egk/internal/console"
	"egk/internal/failure"
	"egk/internal/lang"
	"egk/internal/sys/input"
	"egk/internal/sys/safefile"
	"egk/internal/trace"
	"egk/internal/trace/apdulog"
)

func (a *app) explainCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "explain LOG",
		Short: "Annotate a log of card commands",
		Long: `Name each command and answer in a log, make the checks of egk read on the card's
data in it, and point at the first failure that the read did not get past. For
egk's own trace, the verdict is the result that the trace has recorded.
Personal data is left out, as in the trace.

LOG, or stdin for "-", may be egk's own trace, a log of pcscd --apdu, OpenSC,
opensc-tool, pyscard or a CT-API driver, lines of command and answer in hex, or
JSON lines with "tx" and "rx".`,
		Example: `  egk read --demo --trace-file trace.txt && egk explain trace.txt
  egk explain ctapi.log -o card.json`,
		Args: cobra.ExactArgs(1),
	}
	path := cmd.Flags().StringP("output", "o", "", "also rebuild a card image in this `file`")
	withData := cmd.Flags().Bool("trace-data", false, "show all data")
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		ctx := cmd.Context()
		data, err := a.readFile(ctx, args[0])
		if errors.Is(err, input.ErrTooLarge) {
			return failure.WithHint(err, explainTheEnd)
		}
		if err != nil {
			return err
		}
		log := string(input.Text(data))
		report, err := apdulog.Examine(log, a.system.Now())
		if err != nil {
			return cmp.Or(otherKind(data, nil), err)
		}
		if *path != "" {
			drive := a.timeout(*path, timeoutsOf(0).file)
			if err := drive.Do(ctx, func() error { return checkNotTheLog(args[0], *path) }); err != nil {
				return err
			}
			if err := a.rebuild(ctx, report, *path); err != nil || isStdout(*path) {
				return err
			}
		}
		return a.annotate(ctx, log, report, *withData)
	}
	return cmd
}

// explainTheEnd is the remedy for a log that is too large. Its lines fit the limit even in PowerShell's UTF-16.
const explainTheEnd lang.Phrase = "explain its end alone: make that with tail -n 10000 LOG > end.txt, " +
	"or in PowerShell with Get-Content LOG -Tail 10000 > end.txt"

func checkNotTheLog(log, image string) error {
	if log != "-" && safefile.Same(log, image) {
		return failure.Usagef("-o would overwrite the log")
	}
	return nil
}

func (a *app) rebuild(ctx context.Context, report *apdulog.Report, path string) error {
	img, err := report.Image()
	if err != nil {
		return err
	}
	if report.Cards > 1 {
		a.console.Warn(lang.Textf("the log holds %d reads; the image is of the last that got furthest", report.Cards))
	}
	return a.saveImage(ctx, path, img, timeoutsOf(0))
}

// flushSize keeps the annotation of a long log out of memory.
const flushSize = 64 << 10

func (a *app) annotate(ctx context.Context, log string, report *apdulog.Report, withData bool) error {
	var (
		out    bytes.Buffer
		reader string
	)
	add := func(lines string) { _, _ = io.WriteString(console.PlainLines(&out), lines) }
	remark := func(text lang.Text) { add("! " + text.In(a.console.Language.Stdout) + "\n") }
	verdict := verdictOn(report)
	for e := range apdulog.Entries(log) {
		if e.Reader != reader {
			reader = e.Reader
			add(trace.MarkReader + reader + "\n")
		}
		if e.Remark != nil {
			add(e.Remark.Line())
		}
		if e.NewCard {
			add(trace.Announcement(e.ATR))
		}
		if e.Command != nil {
			if e.Unanswered {
				e.Note.Meaning = lang.Textf("no answer that can be read")
			}
			add(trace.Format(e.Exchange, e.Note, withData))
		}
		if e.BadLine != 0 {
			remark(lang.Textf("line %d cannot be read", e.BadLine))
		}
		if e.Command != nil && verdict.marked[e.Number] {
			remark(lang.Textf("^^^ this is the first command that went wrong"))
		}
		if out.Len() > flushSize {
			if err := a.console.WriteStdout(ctx, out.Next(out.Len())); err != nil {
				return err
			}
		}
	}
	add("\n" + lang.Join(verdict.lines, "\n").In(a.console.Language.Stdout))
	return a.console.WriteStdout(ctx, out.Bytes())
}
