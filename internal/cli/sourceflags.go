package cli

import (
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"egk/internal/ctapi"
	"egk/internal/failure"
	"egk/internal/lang"
)

// sourceFlags say where the card comes from.
type sourceFlags struct {
	flags   *pflag.FlagSet
	getenv  func(name string) string
	short   bool
	can     string // a plain string to pflag, which would repeat a bad value
	wait    duration
	timeout *timeoutFlag
}

// sourceOptions are the sourceFlags, checked, and completed by the variables.
type sourceOptions struct {
	kind sourceKind
	// file is the value of the kind's own flag: a library, a Konnektor's settings or an image.
	file         string
	reader, smcb string
	terminal     ctapi.Config
	slot         uint8
	can          canOptions
	wait         time.Duration
	shortReads   bool
	timeouts     timeouts
}

// isLive reports whether there is a real card behind the source.
func (o sourceOptions) isLive() bool { return !o.kind.saved }

func (a *app) addSourceFlags(cmd *cobra.Command) *sourceFlags {
	s := &sourceFlags{flags: cmd.Flags(), getenv: a.system.Getenv, timeout: addTimeoutFlag(cmd)}
	f := s.flags
	for _, kind := range sourceKinds {
		kind.define(f)
	}
	f.StringVar(&s.can, "can", "", "read contactless, with the six `digits` printed on the card; - asks for them")
	f.Var(&s.wait, "wait", "wait this long for a card, such as 30s")
	f.BoolVar(&s.short, "short-reads", false, "never use extended length")
	f.BoolVarP(&a.trace.wanted, "trace", "v", false, "trace the commands on stderr, without personal data")
	a.trace.addVerboseAndFile(cmd)
	f.BoolVar(&a.trace.withData, "trace-data", false, "trace the commands with all data")
	_ = cmd.RegisterFlagCompletionFunc("reader", a.completeReader(s)) // the flag is defined just above
	return s
}

// directOnly hides the flags of the sources that pass no card commands.
func (s *sourceFlags) directOnly() *sourceFlags {
	for _, kind := range sourceKinds {
		if kind.remote {
			hideFlags(s.flags, append(kind.options, kind.flag)...)
		}
	}
	return s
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
		flag := s.flags.Lookup(kind.flag)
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
		if kind.variable != "" && s.getenv(kind.variable) != "" && s.suitsReaderFlag(kind) {
			return []sourceKind{kind}
		}
	}
	return nil
}

// suitsReaderFlag is false if --reader is given, and could name nothing of this source.
func (s *sourceFlags) suitsReaderFlag(kind sourceKind) bool {
	return kind.remote || !s.flags.Changed(pcscSource.flag)
}

func (s *sourceFlags) checkOptions(chosen sourceKind) error {
	if i := slices.IndexFunc(chosen.refuses, s.flags.Changed); i >= 0 {
		err := failure.Usagef("--%s is for a reader at this computer, and a Konnektor is chosen", chosen.refuses[i])
		return failure.WithHint(err, "leave out that flag, or else --konnektor, and unset $EGK_KONNEKTOR")

	}
	for _, k := range sourceKinds {
		if i := slices.IndexFunc(k.options, s.flags.Changed); i >= 0 && k.flag != chosen.flag {
			return failure.Usagef("--%s needs --%s", k.options[i], k.flag)
		}
	}
	return nil
}

// options checks the flags. It also tells the situation what the hints have to know of them.
func (s *sourceFlags) options(situation *failure.Situation) (sourceOptions, error) {
	kind, err := s.kind()
	if err != nil {
		return sourceOptions{}, err
	}
	o := s.optionsFor(kind)
	o.timeouts, err = s.timeout.timeouts()
	if err != nil {
		return sourceOptions{}, err
	}
	situation.Reader = s.flags.Changed("reader")
	situation.ShortReads = o.shortReads
	situation.CAN = o.can.given
	situation.SourceArguments = s.argumentsFor(kind)
	if kind.complete != nil {
		err = kind.complete(s, &o, situation)
	}
	return o, err
}

// optionsFor returns those that cannot be wrong.
func (s *sourceFlags) optionsFor(kind sourceKind) sourceOptions {
	return sourceOptions{
		kind:       kind,
		file:       s.flagOrVariable(kind.flag, kind.variable),
		reader:     s.flagOrVariable("reader", "EGK_READER"),
		smcb:       s.flagOrVariable("smcb", "EGK_SMCB"),
		can:        canOptions{given: s.flags.Changed("can"), text: s.can},
		wait:       time.Duration(s.wait),
		shortReads: s.short,
	}
}

// argumentsFor spells out the variable that has chosen the source too, as advice may be followed in another window.
func (s *sourceFlags) argumentsFor(kind sourceKind) lang.Text {
	var arguments []lang.Text
	for _, name := range slices.Compact(slices.Concat([]string{kind.flag}, kind.options, []string{"reader"})) {
		var value lang.Message
		switch flag := s.flags.Lookup(name); {
		case name == kind.flag && kind.takesFile:
			value = lang.Path(asArgument(s.flagOrVariable(name, kind.variable)))
		case name == kind.flag && kind.variable != "":
			value = lang.Literal(asArgument(s.flagOrVariable(name, kind.variable)))
		case flag.Changed && flag.NoOptDefVal == "":
			value = lang.Literal(asArgument(flag.Value.String()))
		default:
			continue
		}
		arguments = append(arguments, lang.Textf(" --%s %s", name, value))
	}
	return lang.Join(arguments, "")
}

func (s *sourceFlags) flagOrVariable(name, variable string) string {
	flag := s.flags.Lookup(name)
	if value := strings.TrimSpace(s.getenv(variable)); !flag.Changed && value != "" {
		return value
	}
	return flag.Value.String()
}

// asArgument uses the quotes that both sh and cmd.exe know.
func asArgument(value string) string {
	if strings.ContainsAny(value, " &|<>()';#") {
		return `"` + value + `"`
	}
	return value
}
