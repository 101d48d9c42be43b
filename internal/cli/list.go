package cli

// The file of --list, which keeps the closing words of a watch or a transfer.

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"egk/internal/console"
	"egk/internal/deliver"
	"egk/internal/failure"
	"egk/internal/lang"
	"egk/internal/ledger"
)

func addListFlag(cmd *cobra.Command, path *string) {
	cmd.Flags().StringVar(path, "list", "", "add the closing words, with the patients' names, to this `file`")
}

// withAudience runs a job. With a path, it first proves that the list can be written, and then saves it however
// the job has ended.
func (a *app) withAudience(
	ctx context.Context, path string, from sourceOptions, to outputOptions, job func(ledger.Audience) error,
) error {
	audience := ledger.Audience{Console: a.console, TraceOnStderr: a.tracesOnStderr()}
	if path == "" {
		return job(audience)
	}
	sink, err := a.openSideFile(ctx, listKind, path, append(to.destinations.paths(), from.file), from.timeouts.file)
	if err != nil {
		return err
	}
	audience.List = ledger.NewList(a.console)
	err = job(audience)
	audience.List.AddFailure(asEnded(ctx, err))
	unsaved := a.saveList(ctx, sink, path, audience.List)
	if unsaved == nil {
		return err
	}
	a.console.Report(unsaved)
	return cmp.Or(err, failure.Reported(unsaved))
}

func (a *app) saveList(ctx context.Context, sink deliver.Sink, path string, list *ledger.List) (failed error) {
	file := deliver.NewAppender(sink, a.timeout(path, 0), func(_ uint, why error) {
		failed = lang.Errorf("the closing words were not saved: %v", lang.ErrorText(why))
	})
	file.Add(0, list.Text(a.system.Now()))
	file.Close(console.TimeToAppend(ctx))
	return failed
}
