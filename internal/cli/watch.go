package cli

import (
	"context"
	"runtime/debug"

	"egk/internal/deliver"
	"egk/internal/failure"
	"egk/internal/ledger"
	"egk/internal/source"
	"egk/internal/watch"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// watchGCPercent collects garbage sooner than Go's default, as a watch runs all day
// and keeps next to nothing from one card to the next.
const watchGCPercent = 40

// watchOptions are the flags of watch, checked.
type watchOptions struct {
	from                         sourceOptions
	to                           outputOptions
	count                        uint
	untilEnter, unattended, beep bool
	log, list                    string
}

func (a *app) watchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "watch",
		Short: "Print one record for each card inserted",
		Long: `Print one record for each card inserted, until --count cards, --until-enter or
Ctrl-C. In a pipeline, use one of the flags: Ctrl-C ends its other programs too.
--until-enter does not go with --can -, and a shell stops it in a background job.

A card already in the reader counts, and one left there is read once. A card
that fails is reported on stderr and counted, and the run goes on; so it does
when a reader is unplugged or the service restarts. With --wait, the run ends
when no card has come for that long. At a terminal, it ends with a list of the
cards to look at again.

The exit status is 1 if a card was read but not delivered. Otherwise it is 0
after Ctrl-C, and else that of the last failure.`,
		Example: `  egk watch --demo -f json
  egk watch --until-enter --expiry --excel -o cards.csv --log day.jsonl
  egk watch --unattended --gdt-file inbox/PRAXEGK1.GDT
  egk watch --beep --exec 'echo "$EGK_PERSON_LAST_NAME"'`,
		Args: cobra.NoArgs,
	}
	var o watchOptions
	from := a.addSourceFlags(cmd)
	to := a.addOutputFlags(cmd, "text", forceRead).withFile()
	addListFlag(cmd, &o.list)
	flags := cmd.Flags()
	flags.UintVar(&o.count, "count", 0, "end after this `number` of cards")
	flags.BoolVar(&o.untilEnter, "until-enter", false, "end when a line is entered or stdin closes")
	flags.StringVar(&o.log, "log", "", "add a line of JSON with each card's outcome to this `file`")
	flags.StringVar(&to.destinations.command, "exec", "",
		"run this shell `command` for each card, with the record on stdin and in $EGK_*")
	flags.BoolVar(&o.unattended, "unattended", false,
		"for a service: wait for whatever is missing, and pass over a card that is there at the start")
	flags.BoolVar(&o.beep, "beep", false,
		"beep once for a good card, twice for one with a warning, three times for a failure")
	cmd.RunE = func(*cobra.Command, []string) (err error) {
		if err := o.check(flags); err != nil {
			return err
		}
		o.from, o.to, err = a.checkFlags(from, to)
		if err != nil {
			return err
		}
		a.console.Situation.CouldWaitLonger = !o.unattended
		o.from.can.forEach = true
		o.from.timeouts = o.from.timeouts.forWatch(o.unattended)
		return a.withAudience(cmd.Context(), o.list, o.from, o.to, func(audience ledger.Audience) error {
			return a.watch(cmd.Context(), o, audience)
		})
	}
	return cmd
}

func (o watchOptions) check(flags *pflag.FlagSet) error {
	if flags.Changed("count") && o.count == 0 {
		return failure.Usagef("--count must be at least 1")
	}
	if err := needFiles(flags, "log", "list"); err != nil {
		return err
	}
	if o.unattended && flags.Changed("list") {
		return failure.WithHint(failure.Usagef("%s and %s exclude each other", "--list", "--unattended"),
			"a service has no closing words: use --log")
	}
	for _, name := range []string{"can", "image", "konnektor"} {
		value := flags.Lookup(name).Value.String()
		if o.untilEnter && (value == "-" || value == "/dev/stdin") {
			return failure.Usagef("--until-enter and --%s %s both need stdin", name, value)
		}
	}
	return nil
}

func (a *app) watch(ctx context.Context, o watchOptions, audience ledger.Audience) error {
	out, err := a.openOutput(ctx, o.to, o.from.timeouts, o.unattended)
	if err != nil {
		return err
	}
	defer out.route.Close()
	defer debug.SetGCPercent(debug.SetGCPercent(watchGCPercent))
	return a.withSource(ctx, o.from, func(src source.Source, request source.Request) error {
		log, err := a.openLog(ctx, o)
		if err != nil {
			return err
		}
		a.warnOfPipeline(o)
		request.Unattended = o.unattended
		job := watch.Job{
			Source: src, Request: out.applyTo(request), Printer: out.printer, Route: out.route,
			Log: log, LogName: o.log, Audience: audience, Tracer: a.tracer, Now: a.system.Now,
			RecordOnScreen: out.toStdout && a.console.StdoutIsTerminal(),
			Abort:          a.system.Abort, Count: o.count, UntilEnter: o.untilEnter, Beep: o.beep,
			AfterSignal: o.from.timeouts.afterSignal, AfterEnd: o.from.timeouts.afterEnd,
		}
		return job.Run(ctx)
	})
}

// openLog returns what takes the lines of --log, or nil without that flag.
func (a *app) openLog(ctx context.Context, o watchOptions) (deliver.Sink, error) {
	if o.log == "" {
		return nil, nil
	}
	others := append(o.to.destinations.paths(), o.from.file, o.list)
	return a.openSideFile(ctx, logKind, o.log, others, o.from.timeouts.file)
}

// warnOfPipeline speaks up where a person could end the run only with Ctrl-C. That reaches
// every program of the pipeline, and jq or sort then die with what they hold.
func (a *app) warnOfPipeline(o watchOptions) {
	endsByItself := o.untilEnter || o.count > 0 || o.from.wait > 0 || !o.from.isLive()
	switch {
	case endsByItself, !a.console.StderrIsTerminal(), !a.console.StdoutIsPipe():
	case o.from.can.text == "-":
		a.console.Say("warning: Ctrl-C ends the rest of the pipeline too, which may lose records: add --count or --wait")
	default:
		a.console.Say("warning: Ctrl-C ends the rest of the pipeline too, which may lose records: add --until-enter")
	}
}
