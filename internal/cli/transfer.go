package cli

import (
	"context"
	"errors"
	"io/fs"
	"os"

	"github.com/spf13/cobra"

	"egk/internal/source"
	"egk/internal/transfer"
)

func transferCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "transfer --out-dir DIR",
		Short: "Move every stored record off a mobile terminal",
		Long: `Move every stored record off a mobile terminal.

Each record is saved in the chosen format and as a raw image, and erased from
the terminal only once both are on the disk. A transfer that was cut off can be
run again: it loses no record and writes none twice.`,
		Example: `  egk transfer --ctapi ctorg32.dll --port 3 --out-dir visits
  egk transfer --ctapi libctorgt1.so --out-dir inbox -f gdt`,
		Args: cobra.NoArgs,
	}
	from, to := addSourceFlags(cmd), addOutputFlags(cmd, "json", "erase even a record that fails its checks, once it is saved raw")
	cmd.RunE = func(*cobra.Command, []string) error {
		if to.dir == "" {
			return usagef("transfer needs --out-dir")
		}
		return from.with(func(ctx context.Context, src source.Source) error {
			terminal, ok := src.(*source.Terminal)
			if !ok {
				return transfer.ErrNotMobile
			}
			p, err := to.printer()
			if err != nil {
				return err
			}
			return runTransfer(ctx, &transfer.Job{Terminal: terminal, Dir: p.dir, Format: p.format, Options: p.options, Request: to.request(from)})
		})
	}
	return cmd
}

func runTransfer(ctx context.Context, job *transfer.Job) error {
	count := 0
	job.Progress = func(saved transfer.Saved) {
		count++
		say("record %d: saved %s", count, saved.Path)
		warn(saved.Warnings...)
	}
	err := job.Run(ctx)
	_, kept := errors.AsType[transfer.KeptError](err)
	_, onPath := errors.AsType[*fs.PathError](err)
	_, onLink := errors.AsType[*os.LinkError](err)
	switch {
	case kept:
		return hinted{err, "the terminal offers no further record until this one is erased: check the saved image, then run transfer again with --force"}
	case onPath, onLink:
		return hinted{outputError(err), "the record is still on the terminal: make room in the folder, then run transfer again"}
	case err == nil:
		say("records transferred: %d; the terminal is empty", count)
	}
	return err
}
