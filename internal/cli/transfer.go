package cli

import (
	"context"

	"github.com/spf13/cobra"

	"egk/internal/failure"
	"egk/internal/ledger"
	"egk/internal/source"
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
	var list string
	addListFlag(cmd, &list)
	hideFlags(cmd.Flags(), "reader", "image", "demo", "can", "short-reads", "quick", "expiry")
	cmd.RunE = func(*cobra.Command, []string) error {
		if to.destinations.dir == "" {
			return failure.Usagef("transfer needs --out-dir")
		}
		if err := needFiles(cmd.Flags(), "list"); err != nil {
			return err
		}
		o, output, err := a.checkFlags(from, to)
		if err != nil {
			return err
		}
		output.quick = false // the flag is only accepted
		return a.withAudience(cmd.Context(), list, o, output, func(audience ledger.Audience) error {
			return a.transfer(cmd.Context(), o, output, audience)
		})
	}
	return cmd
}

func (a *app) transfer(ctx context.Context, from sourceOptions, to outputOptions, audience ledger.Audience) error {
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
		return a.runTransfer(ctx, job, audience)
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

func (a *app) runTransfer(ctx context.Context, job *transfer.Job, audience ledger.Audience) error {
	account := ledger.NewTransfer(audience, a.tracer)
	job.Progress = account.Saved
	if err := job.Run(ctx); err != nil {
		account.Stopped(asEnded(ctx, err), job.InHand())
		return err
	}
	account.Emptied()
	return nil
}
