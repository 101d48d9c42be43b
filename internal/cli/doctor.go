package cli

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"egk/internal/doctor"
	"egk/internal/format"
	"egk/internal/lang"
	"egk/internal/source"
)

func (c *console) doctorCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Find out why a card will not read",
		Long: `Check the library, service, reader, card and data in turn, with a verdict and a
remedy for each. The report holds no personal data, and no PIN try is spent.

The exit status is that of the first check that failed.`,
		Example: `  egk doctor --demo
  egk doctor -v > report.txt 2> trace.txt`,
		Args: cobra.NoArgs,
	}
	from, v := c.addSourceFlags(cmd), c.addViewFlag(cmd)
	cmd.RunE = func(*cobra.Command, []string) error {
		return from.with(func(ctx context.Context, src source.Source) error {
			kind, _ := from.kind() // with has checked it
			r := doctor.Run(ctx, src, kind, from.request(), c.Now())
			for i, check := range r.Checks {
				if check.Err != nil {
					_, r.Checks[i].Remedy = classify(check.Err)
				}
			}
			if err := v.printWith(ctx, r, func() ([]byte, error) { return c.doctorText(r), nil }); err != nil {
				return err
			}
			if err := r.Err(); err != nil {
				return reported{err}
			}
			return nil
		})
	}
	return cmd
}

func (c *console) doctorText(r *doctor.Report) []byte {
	styles := map[doctor.Verdict]format.Style{doctor.OK: format.Green, doctor.Warning: format.Yellow, doctor.Failed: format.Red}
	l, t := c.language.stdout, format.Table{Colour: c.useColour()}
	label := func(verdict, step lang.Phrase) string { return fmt.Sprintf("%-8s %s", verdict.In(l), step.In(l)) }
	for _, check := range r.Checks {
		t.Styled(styles[check.Verdict], label(check.Verdict.Label(), check.Name.Label()), check.Detail.In(l))
		if check.Remedy != "" {
			t.Add("", l.Sprintf("remedy: %s", check.Remedy))
		}
	}
	if r.Timing.Commands > 0 {
		t.Add(label("", "timing"), l.Sprintf("the read took %d commands and %d ms", r.Timing.Commands, r.Timing.Milliseconds))
	}
	return t.Bytes()
}
