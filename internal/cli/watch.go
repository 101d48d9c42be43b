package cli

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"egk/internal/apdu"
	"egk/internal/format"
	"egk/internal/source"
)

func (c *console) watchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "watch",
		Short: "Print one record for each card inserted",
		Long: `Print one record for each card inserted, until --count cards or Ctrl-C.

A card already in the reader counts, and one left there is read once. A card
that fails is reported on stderr and counted, and the run goes on; so it does
when a reader is unplugged or the service restarts. With --wait, the run ends
when no card has come for that long.

After Ctrl-C the exit status is 0; otherwise it is that of the last failure.`,
		Example: `  egk watch --demo -f json
  egk watch -f csv --excel > cards.csv
  egk watch --count 1 -f gdt --out-dir inbox
  egk watch --beep --exec 'echo "$EGK_PERSON_LAST_NAME"'`,
		Args: cobra.NoArgs,
	}
	w := watch{console: c, attendant: attendant{console: c}}
	from, to := c.addSourceFlags(cmd), c.addOutputFlags(cmd, "text", forceRead)
	cmd.Flags().UintVar(&w.limit, "count", 0, "end after this `number` of cards")
	cmd.Flags().StringVar(&w.command, "exec", "", "run this shell `command` for each card, with the record on stdin and in $EGK_*")
	cmd.Flags().BoolVar(&w.attendant.beep, "beep", false, "beep once for a good card, three times for a bad one")
	cmd.RunE = func(*cobra.Command, []string) (err error) {
		if cmd.Flags().Changed("count") && w.limit == 0 {
			return usagef("--count must be at least 1")
		}
		if runtime.GOOS == "windows" && strings.Contains(strings.ToUpper(w.command), "%EGK_") {
			return hinted{usagef("cmd.exe would run what %%EGK_...%% holds as part of the command"), "write !EGK_...! instead"}
		}
		w.printer, err = to.printer()
		if err != nil {
			return err
		}
		if w.command != "" {
			w.printer.options.Terminal, w.printer.options.Colour = false, false
		}
		w.request, w.attendant.present = to.request(from), terminalOf(c.Stderr) != nil
		return from.with(w.run)
	}
	return cmd
}

type watch struct {
	*console
	printer   *printer
	request   source.Request
	limit     uint
	command   string
	attendant attendant
	failure   error // the last
}

func (w *watch) run(ctx context.Context, src source.Source) error {
	ctx, cancel := context.WithCancel(ctx)
	onClosedPipe(w.Stdout, cancel)
	events, ended := make(chan source.Event), make(chan error, 1)
	go func() {
		ended <- src.Watch(ctx, w.request, events)
		close(events)
	}()

	err := w.follow(ctx, events)
	stopped := ctx.Err() != nil || isClosedPipe(err)
	cancel()
	if sourceErr := <-ended; sourceErr != nil && !stopped && !errors.Is(sourceErr, context.Canceled) {
		return sourceErr
	}
	w.attendant.summary()
	switch {
	case stopped:
		return nil
	case err == nil && w.failure != nil:
		return reported{w.failure}
	default:
		return err
	}
}

// follow handles events until the run is over.
func (w *watch) follow(ctx context.Context, events <-chan source.Event) error {
	idle := w.idleTimer()
	for w.limit == 0 || w.attendant.cards() < w.limit {
		select {
		case <-idle:
			if w.attendant.cards() < max(w.limit, 1) {
				return fmt.Errorf("%w was inserted within %v", apdu.ErrNoCard, w.request.Wait)
			}
			return nil
		case e, open := <-events:
			if !open {
				return nil
			}
			if e.Kind != source.CardRead {
				w.attendant.tell(e)
				continue
			}
			err := w.handle(ctx, e)
			if errors.Is(err, errOutput) || errors.Is(err, format.ErrSecondPerson) || ctx.Err() != nil {
				return err // no later card could be written either
			}
			if err != nil {
				w.failure = err
				w.report(fmt.Errorf("%s: %w", e.Slot, err), "")
			}
			w.attendant.count(err == nil)
			idle = w.idleTimer()
		}
	}
	return nil
}

func (w *watch) idleTimer() <-chan time.Time {
	if w.request.Wait == 0 {
		return nil
	}
	return time.After(w.request.Wait)
}

func (w *watch) handle(ctx context.Context, e source.Event) error {
	if e.Err != nil {
		return e.Err
	}
	r, data, err := w.printer.render(e.Reading)
	if err == nil && (w.command == "" || w.printer.dir != "") {
		err = w.printer.write(ctx, data)
	}
	if err == nil && w.command != "" {
		err = w.execute(ctx, w.command, r, data)
	}
	return err
}
