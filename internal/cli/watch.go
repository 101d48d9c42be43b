package cli

import (
	"context"
	"runtime/debug"
	"sync"
	"time"

	"egk/internal/deliver"
	"egk/internal/failure"
	"egk/internal/source"
	"egk/internal/sys/worker"

	"github.com/spf13/cobra"
)

// watchGCPercent collects garbage sooner than Go's default, as a watch runs all day
// and keeps next to nothing from one card to the next.
const watchGCPercent = 40

// watchFlags are all the flags of watch.
type watchFlags struct {
	*console
	cmd        *cobra.Command
	from       *sourceFlags
	to         *outputFlags
	count      uint
	untilEnter bool
	beep       bool
	log        string
}

func (c *console) watchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "watch",
		Short: "Print one record for each card inserted",
		Long: `Print one record for each card inserted, until --count cards, --until-enter or
Ctrl-C. In a pipeline, use one of the flags: Ctrl-C ends its other programs too.

A card already in the reader counts, and one left there is read once. A card
that fails is reported on stderr and counted, and the run goes on; so it does
when a reader is unplugged or the service restarts. With --wait, the run ends
when no card has come for that long.

Records are delivered in the order of the cards, while reading goes on. After
Ctrl-C, egk waits up to --timeout to deliver the remaining ones.

The exit status is 1 if a card was read but not delivered. Otherwise it is 0
after Ctrl-C, and else that of the last failure.`,
		Example: `  egk watch --demo -f json
  egk watch --until-enter --expiry --excel -o cards.csv --log day.jsonl
  egk watch --unattended --gdt-file inbox/PRAXEGK1.GDT
  egk watch --beep --exec 'echo "$EGK_PERSON_LAST_NAME"'`,
		Args: cobra.NoArgs,
	}
	f := &watchFlags{console: c, cmd: cmd}
	f.from = c.addSourceFlags(cmd)
	f.from.can.forEach = true
	f.to = c.addOutputFlags(cmd, "text", forceRead).withFile()
	flags := cmd.Flags()
	flags.UintVar(&f.count, "count", 0, "end after this `number` of cards")
	flags.BoolVar(&f.untilEnter, "until-enter", false, "end when a line is entered or stdin closes")
	flags.StringVar(&f.log, "log", "", "add a line of JSON with each card's outcome to this `file`")
	flags.StringVar(&f.to.command, "exec", "",
		"run this shell `command` for each card, with the record on stdin and in $EGK_*")
	flags.BoolVar(&f.to.unattended, "unattended", false,
		"for a service: wait for whatever is missing, and pass over a card that is there at the start")
	flags.BoolVar(&f.beep, "beep", false,
		"beep once for a good card, twice for one with a warning, three times for a failure")
	cmd.RunE = func(*cobra.Command, []string) error { return f.run(cmd.Context()) }
	return cmd
}

func (f *watchFlags) run(ctx context.Context) error {
	if err := f.check(); err != nil {
		return err
	}
	out, err := f.to.open(ctx, f.from.timeout)
	if err != nil {
		return err
	}
	defer out.route.Close()
	defer debug.SetGCPercent(debug.SetGCPercent(watchGCPercent))
	return f.from.with(func(ctx context.Context, src source.Source) error {
		log, err := f.openLog(ctx)
		if err != nil {
			return err
		}
		f.warnOfPipeline()
		return f.newWatch(out, log).run(ctx, src)
	})
}

func (f *watchFlags) check() error {
	if f.cmd.Flags().Changed("count") && f.count == 0 {
		return failure.Usagef("--count must be at least 1")
	}
	for _, name := range []string{"can", "image", "konnektor"} {
		value := f.cmd.Flags().Lookup(name).Value.String()
		if f.untilEnter && (value == "-" || value == "/dev/stdin") {
			return failure.Usagef("--until-enter and --%s %s both need stdin", name, value)
		}
	}
	return nil
}

// warnOfPipeline speaks up where a person could end the run only with Ctrl-C. That reaches
// every program of the pipeline, and jq or sort then die with what they hold.
func (f *watchFlags) warnOfPipeline() {
	endsByItself := f.untilEnter || f.count > 0 || f.from.wait > 0 || !f.from.live
	switch {
	case endsByItself, terminalOf(f.Stderr) == nil, !isPipe(f.Stdout):
	case f.from.can.text == "-":
		f.say("warning: Ctrl-C ends the rest of the pipeline too, which may lose records: add --count or --wait")
	default:
		f.say("warning: Ctrl-C ends the rest of the pipeline too, which may lose records: add --until-enter")
	}
}

func (f *watchFlags) newWatch(out output, log *cardLog) *watch {
	last := make(chan struct{})
	request := f.to.request(f.from)
	request.Unattended = f.to.unattended
	request.Last = last
	w := &watch{
		console: f.console,
		output:  out,
		log:     log,
		request: request,
		limit:   f.count,
		timeout: time.Duration(f.from.timeout),
		hurried: f.to.unattended || f.cmd.Flags().Changed("timeout"),
		windUp:  sync.OnceFunc(func() { close(last) }),
		attendant: attendant{
			console:    f.console,
			present:    terminalOf(f.Stderr) != nil,
			service:    f.to.unattended,
			beep:       f.beep,
			untilEnter: f.untilEnter,
		},
		queue:   deliver.NewQueue(out.route),
		reading: map[string]bool{},
	}
	if f.untilEnter {
		w.entered = worker.Aside(f.readLine) // whatever the line says, and at the end of stdin too
	}
	return w
}
