package cli

import (
	"cmp"
	"context"
	"fmt"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"egk/internal/console"
	"egk/internal/doctor"
	"egk/internal/failure"
	"egk/internal/format"
	"egk/internal/lang"
	"egk/internal/source"
	"egk/internal/trace"
)

func (a *app) doctorCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Find out why a card will not read",
		Long: `Check the library, service, reader, card and data in turn, with a verdict and a
remedy for each. The report holds no patient data, and no PIN try is spent.
With --konnektor, it checks the way to the terminals and when the certificates
expire, but reads no card.

The exit status is that of the first check that failed.`,
		Example: `  egk doctor --demo
  egk doctor --trace-file trace.txt > report.txt`,
		Args: cobra.NoArgs,
	}
	from := a.addSourceFlags(cmd)
	v := addViewFlag(cmd)
	cmd.RunE = func(*cobra.Command, []string) error {
		o, err := from.options(&a.console.Situation)
		if err != nil {
			return err
		}
		return a.doctor(cmd.Context(), o, v.value)
	}
	return cmd
}

func (a *app) doctor(ctx context.Context, from sourceOptions, view string) error {
	return a.withSource(ctx, from, func(src source.Source, request source.Request) error {
		r := a.diagnose(ctx, src, request)
		if ctx.Err() != nil { // the checks were cut short
			return cmp.Or(r.Checks.Err(), context.Cause(ctx))
		}
		if err := a.print(ctx, view, r, a.doctorText(r)); err != nil {
			return err
		}
		if err := r.Checks.Err(); err != nil {
			return failure.Reported(err)
		}
		return nil
	})
}

func (a *app) diagnose(ctx context.Context, src source.Source, request source.Request) *doctor.Report {
	a.console.Situation.IsDiagnosis = true
	r := doctor.Run(ctx, src, request, a.system.Now())
	r.Version = Version
	r.Commit = commit()
	if _, readsCard := src.(source.Direct); !readsCard {
		a.traceNoRead(source.NoCardRead)
	}
	decisive := r.Checks.First(source.Failed).Name
	for i := range r.Checks {
		check := &r.Checks[i]
		if check.Err != nil {
			check.Remedy = a.console.Situation.Remedy(check.Err)
		}
		a.tracer.Omit(check.Omission)
		// The trace may be sent without the report. Its end has the first failure.
		if check.Verdict == source.Warning || (check.Verdict == source.Failed && check.Name != decisive) {
			a.tracer.Advise(trace.Warning, lang.Textf("%s: %s", check.Name, check.Detail), check.Remedy)
		}
	}
	return r
}

func (a *app) doctorText(r *doctor.Report) []byte {
	l := a.console.Language.Stdout
	head := console.Fitted(fmt.Sprintf("egk %s, %s, %s", r.Version, r.System, r.Date.In(l)), a.console.Stdout) +
		commitLine(r.Commit) + console.Fitted(l.Sprintf("Source: %s", r.Source.Name), a.console.Stdout)
	checks := checksText(r, l, format.Table{Colour: a.console.UseColour(), Width: console.WidthOf(a.console.Stdout)})
	return []byte(head + "\n" + checks + "\n" + console.Fitted(r.Verdict.In(l), a.console.Stdout))
}

func checksText(r *doctor.Report, l lang.Language, t format.Table) string {
	styles := map[lang.Phrase]format.Style{
		source.OK: format.Green, source.Warning: format.Yellow, source.Failed: format.Red,
	}
	width := utf8.RuneCountInString(source.Skipped.In(l)) + 1
	label := func(verdict, step lang.Phrase) string {
		return fmt.Sprintf("%-*s %s", width, verdict.In(l), step.In(l))
	}
	for _, check := range r.Checks {
		t.Styled(styles[check.Verdict], label(check.Verdict, check.Name), check.Detail.In(l))
		if !check.Remedy.IsZero() {
			t.Add("", l.Sprintf("remedy: %s", check.Remedy))
		}
	}
	if r.Timing.Commands > 0 {
		t.Add(label("", "timing"), l.Sprintf("the read took %d commands and %d ms",
			r.Timing.Commands, r.Timing.Milliseconds))
	}
	return string(t.Bytes())
}
