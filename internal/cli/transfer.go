package cli

import (
	"context"

	"github.com/spf13/cobra"

	"egk/internal/failure"
	"egk/internal/lang"
	"egk/internal/source"
	"egk/internal/transfer"
)

func (c *console) transferCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "transfer --out-dir DIR",
		Short: "Save every record of a mobile terminal, and erase it there",
		Long: `Move every stored record off a mobile terminal.

Each record is saved in the chosen format and as a raw image, and erased from
the terminal only once both are on the disk. A transfer that was cut off can be
run again into the same folder, and loses no record. A record that does not
arrive whole is never erased.

With --gdt-file, each record goes to a GDT receiver. Only its raw image stays in
--out-dir, unless another format is chosen.`,
		Example: `  egk transfer --ctapi ctorg32.dll --port 3 --out-dir visits
  egk transfer --ctapi ctorg32.dll --out-dir visits --gdt-file inbox/PRAX.GDT`,
		Args: cobra.NoArgs,
	}
	from := c.addSourceFlags(cmd).directOnly()
	to := c.addOutputFlags(cmd, "json",
		"erase even a record that fails its checks or lacks its protected data, once it is saved raw")
	cmd.Flags().Lookup("timeout").Usage = "give up on the terminal, another egk or the GDT receiver after this long"
	hideFlags(cmd, "reader", "image", "demo", "can", "short-reads", "quick", "expiry")
	cmd.RunE = func(*cobra.Command, []string) error {
		if to.dir == "" {
			return failure.Usagef("transfer needs --out-dir")
		}
		return from.direct(func(ctx context.Context, src source.Direct) error {
			terminal, ok := src.(*source.Terminal)
			if !ok {
				return transfer.ErrNotMobile
			}
			job := &transfer.Job{
				Terminal: terminal, Dir: c.disk().Dir(to.dir), Drive: c.drive(to.dir),
				Request: from.request(), EraseAnyway: to.force, Now: c.Now,
			}
			if err := to.drives().Do(ctx, func() error { return to.prepareTransfer(job) }); err != nil {
				return err
			}
			return c.runTransfer(ctx, job)
		})
	}
	return cmd
}

// prepareTransfer checks the flags and the folders, before the terminal is touched.
func (o *outputFlags) prepareTransfer(job *transfer.Job) error {
	p, err := o.printer()
	if err != nil {
		return err
	}
	job.Printer = p.Printer
	job.Receiver, err = o.openReceiver()
	if err != nil {
		return err
	}
	if err := job.Dir.Open(); err != nil {
		return err
	}
	if job.Receiver != nil {
		job.Receiver.SweepDelivered(job.Dir)
	}
	return nil
}

func (c *console) runTransfer(ctx context.Context, job *transfer.Job) error {
	count := 0
	job.Progress = func(path string, warnings []lang.Text) {
		count++
		c.say("record %d: saved %s", count, path)
		c.warn(warnings...)
		c.traceWarnings(warnings)
		c.traceResult(uint(count), "", nil)
	}
	err := job.Run(ctx)
	switch {
	case err != nil:
		return err
	case count == 0:
		c.say("records transferred: 0; the terminal is empty, or locked: " +
			"if it should hold records, unlock it with its PIN")
	default:
		c.say("records transferred: %d; the terminal is empty", count)
	}
	return nil
}
