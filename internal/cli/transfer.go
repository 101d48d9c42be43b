package cli

import (
	"context"

	"github.com/spf13/cobra"

	"egk/internal/failure"
	"egk/internal/lang"
	"egk/internal/source"
	"egk/internal/trace"
	"egk/internal/transfer"
)

func (a *app) transferCommand() *cobra.Command {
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
	from := a.addSourceFlags(cmd).directOnly()
	to := a.addOutputFlags(cmd, "json",
		"erase even a record that fails its checks or lacks its protected data, once it is saved raw")
	hideFlags(cmd.Flags(), "reader", "image", "demo", "can", "short-reads", "quick", "expiry")
	cmd.RunE = func(*cobra.Command, []string) error {
		if to.destinations.dir == "" {
			return failure.Usagef("transfer needs --out-dir")
		}
		o, output, err := a.checkFlags(from, to)
		if err != nil {
			return err
		}
		output.quick = false // the flag is only accepted
		return a.transfer(cmd.Context(), o, output)
	}
	return cmd
}

func (a *app) transfer(ctx context.Context, from sourceOptions, to outputOptions) error {
	return a.withDirect(ctx, from, func(src source.Direct, request source.Request) error {
		terminal, ok := src.(*source.Terminal)
		if !ok {
			return transfer.ErrNotMobile
		}
		dir := to.destinations.dir
		job := &transfer.Job{
			Terminal: terminal, Dir: a.disk.Dir(dir), Drive: a.timeout(dir, from.timeouts.drive),
			BusyTimeout: from.timeouts.busy, Request: request, EraseAnyway: to.force, Now: a.system.Now,
		}
		drives := a.timeout(to.destinations.names(), from.timeouts.drive)
		if err := drives.Do(ctx, func() error { return a.prepareTransfer(job, to) }); err != nil {
			return err
		}
		return a.runTransfer(ctx, job)
	})
}

// prepareTransfer checks the folders, before the terminal is touched.
func (a *app) prepareTransfer(job *transfer.Job, to outputOptions) (err error) {
	job.Printer = a.printerFor(to)
	job.Receiver, err = a.openReceiver(to.destinations)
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

func (a *app) runTransfer(ctx context.Context, job *transfer.Job) error {
	count := 0
	job.Progress = func(path string, warnings []lang.Text) {
		count++
		a.console.Say("record %d: saved %s", count, path)
		a.console.Warn(warnings...)
		a.tracer.Warnings(uint(count), warnings...)
		a.tracer.Result("", uint(count), trace.Outcome{})
	}
	err := job.Run(ctx)
	if number := job.RecordInHand(); err != nil && number > 0 {
		a.tracer.Result("", number, a.console.Situation.Outcome(err))
	}
	switch {
	case err != nil:
		return err
	case count == 0:
		a.tracer.Omit("whether the terminal is empty or only locked, as some answer the same to both")
		a.console.Say("records transferred: 0; the terminal is empty, or locked: " +
			"if it should hold records, unlock it with its PIN")
	default:
		a.tracer.Omit(source.StoredExpiry)
		a.console.Say("records transferred: %d; the terminal is empty", count)
	}
	return nil
}
