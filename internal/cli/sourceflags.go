package cli

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"egk/internal/egk"
	"egk/internal/failure"
	"egk/internal/lang"
	"egk/internal/record"
	"egk/internal/source"
	"egk/internal/structures"
)

// sourceFlags say where the card comes from.
type sourceFlags struct {
	*console
	cmd           *cobra.Command
	short         bool
	can           canFlag
	wait, timeout duration
	allReaders    bool // whatever $EGK_READER says
	live          bool // there is a real card behind the source that has been opened
}

const defaultTimeout = duration(10 * time.Second)

func (c *console) addSourceFlags(cmd *cobra.Command) *sourceFlags {
	s := &sourceFlags{console: c, cmd: cmd, timeout: defaultTimeout}
	f := cmd.Flags()
	for _, kind := range sourceKinds {
		kind.define(f)
	}
	f.StringVar(&s.can.text, "can", "", "read contactless, with the six `digits` printed on the card; - asks for them")
	f.Var(&s.wait, "wait", "wait this long for a card, such as 30s")
	f.Var(&s.timeout, "timeout", "give up on a device that has not answered for this long")
	f.BoolVar(&s.short, "short-reads", false, "never use extended length")
	f.BoolVarP(&c.tracing.wanted, "trace", "v", false, "trace the commands on stderr, without personal data")
	c.addVerboseFlag(cmd)
	f.BoolVar(&c.tracing.withData, "trace-data", false, "trace the commands with all data")
	_ = cmd.RegisterFlagCompletionFunc("reader", s.completeReader) // the flag is defined just above
	return s
}

// directOnly hides the flags of the sources that pass no card commands.
func (s *sourceFlags) directOnly() *sourceFlags {
	for _, kind := range sourceKinds {
		if kind.remote {
			hideFlags(s.cmd, append(kind.options, kind.flag)...)
		}
	}
	return s
}

func (s *sourceFlags) request() source.Request {
	request := source.Request{Wait: time.Duration(s.wait), ShortReads: s.short, OnPassOver: s.tellOfPassed}
	if terminalOf(s.Stderr) != nil {
		request.OnWait = sync.OnceFunc(func() { s.say("Waiting up to %v for a card. Ctrl-C ends.", request.Wait) })
	}
	if s.live {
		request.CAN = s.can.known
		request.AskCAN = s.can.ask
	}
	return request
}

// tellOfPassed comes at once, as the person at the reader could put it right.
func (c *console) tellOfPassed(slot string, why error) {
	if errors.Is(why, egk.ErrPracticeCard) {
		c.say("note: passing over the practice's own card in %s", slot)
		return
	}
	c.tellOfWait(lang.Errorf("%s: %w", slot, why))
}

// anyCard is the request of a command that also takes an HBA or SMC-B.
func (s *sourceFlags) anyCard() source.Request {
	request := s.request()
	request.AnyCard = true
	return request
}

// kind settles on the kind of source. Flags outrank variables. Even with an error, it returns the likeliest.
func (s *sourceFlags) kind() (sourceKind, error) {
	given := s.kindsByFlag()
	if given == nil {
		given = s.kindByVariable()
	}
	if given == nil {
		return pcscSource, s.checkOptions(pcscSource)
	}
	kind := given[0]
	switch {
	case len(given) > 1:
		return kind, failure.Usagef("%s and %s exclude each other", "--"+kind.flag, "--"+given[1].flag)
	case !s.suitsReaderFlag(kind):
		return kind, failure.Usagef("%s and %s exclude each other", "--"+pcscSource.flag, "--"+kind.flag)
	case s.flagOrVariable(kind.flag, kind.variable) == "":
		return kind, failure.Usagef("%s needs a file", "--"+kind.flag)
	default:
		return kind, s.checkOptions(kind)
	}
}

func (s *sourceFlags) kindsByFlag() (given []sourceKind) {
	for _, kind := range otherSources {
		flag := s.cmd.Flags().Lookup(kind.flag)
		isSwitchedOff := flag.Value.Type() == "bool" && flag.Value.String() == "false"
		if flag.Changed && !isSwitchedOff {
			given = append(given, kind)
		}
	}
	return given
}

// kindByVariable returns at most one: the first whose variable is set.
func (s *sourceFlags) kindByVariable() []sourceKind {
	for _, kind := range otherSources {
		if kind.variable != "" && s.Getenv(kind.variable) != "" && s.suitsReaderFlag(kind) {
			return []sourceKind{kind}
		}
	}
	return nil
}

// suitsReaderFlag is false if --reader is given, and could name nothing of this source.
func (s *sourceFlags) suitsReaderFlag(kind sourceKind) bool {
	return kind.remote || !s.cmd.Flags().Changed(pcscSource.flag)
}

func (s *sourceFlags) checkOptions(chosen sourceKind) error {
	if i := slices.IndexFunc(chosen.refuses, s.cmd.Flags().Changed); i >= 0 {
		return failure.WithHint(failure.Usagef("--%s is for a reader at this computer, and a Konnektor is chosen", chosen.refuses[i]),
			"leave out that flag, or else --konnektor, and unset $EGK_KONNEKTOR")

	}
	for _, k := range sourceKinds {
		if i := slices.IndexFunc(k.options, s.cmd.Flags().Changed); i >= 0 && k.flag != chosen.flag {
			return failure.Usagef("--%s needs --%s", k.options[i], k.flag)
		}
	}
	return s.timeout.checkPositive()
}

// with opens the source for the time of job.
func (s *sourceFlags) with(job func(context.Context, source.Source) error) error {
	ctx := s.cmd.Context()
	src, err := s.open(ctx)
	if err != nil {
		return err
	}
	defer src.Close()
	err = job(ctx, src)
	if !failure.HasHint(err) && !s.live && errors.Is(err, structures.ErrDamaged) {
		return failure.WithHint(err, "the image holds the data so: save it again from the card")
	}
	return err
}

// direct is with for the commands that talk to the card themselves.
func (s *sourceFlags) direct(job func(context.Context, source.Direct) error) error {
	return s.with(func(ctx context.Context, src source.Source) error {
		if direct, ok := src.(source.Direct); ok {
			return job(ctx, direct)
		}
		return source.ErrNoCommands
	})
}

func (s *sourceFlags) open(ctx context.Context) (source.Source, error) {
	kind, err := s.kind()
	if err != nil {
		return nil, err
	}
	if s.cmd.Flags().Changed("can") {
		if err := s.can.prepare(ctx, s.console); err != nil {
			return nil, err
		}
	}
	s.live = !kind.saved
	s.situation.SourceArguments = s.argumentsFor(kind)
	src, err := kind.open(ctx, s, s.sourceOptions(s.timeout))
	if err == nil {
		s.traceSource(src)
	}
	return src, err
}

// argumentsFor spells out the variable that has chosen the source too, as advice may be followed in another window.
func (s *sourceFlags) argumentsFor(kind sourceKind) (arguments string) {
	for _, name := range slices.Compact(slices.Concat([]string{kind.flag}, kind.options, []string{"reader"})) {
		switch flag := s.cmd.Flags().Lookup(name); {
		case name == kind.flag && kind.variable != "":
			arguments += " --" + name + " " + asArgument(s.flagOrVariable(name, kind.variable))
		case flag.Changed && flag.NoOptDefVal == "":
			arguments += " --" + name + " " + asArgument(flag.Value.String())
		}
	}
	return arguments
}

func (c *console) sourceOptions(timeout duration) source.Options {
	return source.Options{Timeout: time.Duration(timeout), Devices: c.Devices, Tracer: c.tracer}
}

func (s *sourceFlags) reader() string {
	if s.allReaders {
		return s.flagOrVariable("reader", "")
	}
	return s.flagOrVariable("reader", "EGK_READER")
}

func (s *sourceFlags) flagOrVariable(name, variable string) string {
	flag := s.cmd.Flags().Lookup(name)
	if value := strings.TrimSpace(s.Getenv(variable)); !flag.Changed && value != "" {
		return value
	}
	return flag.Value.String()
}

// warnOf tells what happened on the way, for the commands whose output has no place for that.
func warnOf[T any](c *console, result source.Result[T]) {
	c.warnOfUnchecked(result.Unchecked)
	if result.NeedsCAN { // the command has taken what little the card gives without
		c.say("warning: %v: %s", egk.ErrNeedsCAN, failure.AddCAN)
	}
}

// warnOfUnchecked is warnOf for the commands whose own output shows that a CAN is lacking.
func (c *console) warnOfUnchecked(slots []string) {
	if slots != nil {
		c.warn(record.UncheckedWarning(slots).Message)
	}
}

// asArgument uses the quotes that both sh and cmd.exe know.
func asArgument(value string) string {
	if strings.ContainsAny(value, " &|<>()';#") {
		return `"` + value + `"`
	}
	return value
}
