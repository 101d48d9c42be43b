package cli

import (
	"context"
	"math"
	"strconv"
	"strings"
	"sync"

	"github.com/spf13/pflag"

	"egk/internal/ctapi"
	"egk/internal/deliver"
	"egk/internal/failure"
	"egk/internal/konnektor"
	"egk/internal/lang"
	"egk/internal/source"
	"egk/internal/source/remote"
	"egk/internal/sys/safefile"
)

// sourceKind is a row of the table of sources.
type sourceKind struct {
	// flag chooses it, and so does variable unless another flag is given.
	flag, variable string
	// define adds that flag, and the options that go only with it.
	define  func(*pflag.FlagSet)
	options []string
	// refuses are the flags that only another source could serve.
	refuses []string
	// remote is set if it passes no card commands, and --reader names one of its terminals.
	remote bool
	saved  bool // there is no real card behind it
	// takesFile is set if the value of its flag is a file of the user's, which a vendor's library is not.
	takesFile bool
	// complete, if it is set, adds what only this kind has to the options and the situation.
	complete func(*sourceFlags, *sourceOptions, *failure.Situation) error
	open     func(context.Context, *app, sourceOptions) (source.Source, error)
}

// otherSources is the one place where a source is added. Where several variables are
// set, the first counts.
var otherSources = []sourceKind{
	{
		flag: "ctapi", variable: "EGK_CTAPI", options: []string{"port", "ctn", "slot"},
		complete: completeTerminal, open: openTerminal,
		define: func(f *pflag.FlagSet) {
			f.String("ctapi", "", "use a vendor's CT-API `library` ($EGK_CTAPI)")
			f.String("port", "1", "CT-API `port`, such as 3 or COM3 ($EGK_PORT)")
			f.Uint16("ctn", 1, "CT-API terminal `number` ($EGK_CTN)")
			f.Uint8("slot", 1, "CT-API slot `number` ($EGK_SLOT)")
		},
	},
	{
		flag: "konnektor", variable: "EGK_KONNEKTOR", options: []string{"smcb"}, remote: true, takesFile: true,
		complete: completeKonnektor, open: openKonnektor,
		refuses: []string{"can", "short-reads", "port", "ctn", "slot"},
		define: func(f *pflag.FlagSet) {
			f.String("konnektor", "",
				"use a Konnektor's terminals, by the `file` that egk connect has written ($EGK_KONNEKTOR)")
			f.String("smcb", "", "the Konnektor's SMC-B, by part of its holder's `name` or its ICCSN ($EGK_SMCB)")
		},
	},
	{
		flag: "image", saved: true, takesFile: true, complete: completeImage, open: openImage,
		define: func(f *pflag.FlagSet) {
			f.String("image", "", "read a `file` with a card image or a Konnektor's saved answer")
		},
	},
	{
		flag: "demo", saved: true,
		define: func(f *pflag.FlagSet) { f.Bool("demo", false, "read the built-in card of a made-up person") },
		open: func(_ context.Context, a *app, o sourceOptions) (source.Source, error) {
			return source.Demo(a.commonOptions(o.timeouts)), nil
		},
	},
}

// pcscSource is the default.
var pcscSource = sourceKind{
	flag: "reader",
	define: func(f *pflag.FlagSet) {
		f.String("reader", "", "the reader or the Konnektor's terminal, by index or part of its `name` ($EGK_READER)")
	},
	open: func(_ context.Context, a *app, o sourceOptions) (source.Source, error) {
		return source.PCSC(o.reader, a.commonOptions(o.timeouts)), nil
	},
}

// sourceKinds are all of them, the default first.
var sourceKinds = append([]sourceKind{pcscSource}, otherSources...)

func completeTerminal(s *sourceFlags, o *sourceOptions, _ *failure.Situation) error {
	var failed error
	number := func(name, variable string, least, most uint64) uint64 {
		digits := s.flagOrVariable(name, variable)
		if name == "port" {
			digits = strings.TrimPrefix(strings.ToUpper(digits), "COM")
		}
		n, err := strconv.ParseUint(digits, 10, 16)
		if err != nil && s.flags.Changed(name) { // as a flag, 0x10 is a number too
			n, err = strconv.ParseUint(digits, 0, 16)
		}
		if err != nil || n < least || n > most {
			failed = failure.Usagef("--%s or $%s is not a number from %d to %d", name, variable, least, most)
		}
		return n
	}
	o.terminal = ctapi.Config{
		Library: o.file,
		Port:    uint16(number("port", "EGK_PORT", 0, math.MaxUint16)),
		Number:  uint16(number("ctn", "EGK_CTN", 0, math.MaxUint16)),
	}
	o.slot = uint8(number("slot", "EGK_SLOT", 1, ctapi.MaxSlot))
	return failed
}

func openTerminal(_ context.Context, a *app, o sourceOptions) (source.Source, error) {
	return source.CTAPI(o.terminal, o.slot, a.commonOptions(o.timeouts)), nil
}

func completeKonnektor(_ *sourceFlags, o *sourceOptions, situation *failure.Situation) error {
	situation.SettingsFile = lang.Path(asArgument(o.file))
	return nil
}

func openKonnektor(ctx context.Context, a *app, o sourceOptions) (source.Source, error) {
	config := remote.Config{
		Reader: o.reader, SMCB: o.smcb, ReadTimeout: o.timeouts.konnektorRead, Now: a.system.Now,
		File: a.console.Situation.SettingsFile, Flags: a.console.Situation.SourceArguments,
	}
	config.Settings = func() (konnektor.Settings, error) {
		data, err := a.readFile(ctx, o.file)
		if err != nil {
			return konnektor.Settings{}, lang.Errorf("reading the Konnektor's settings: %w", err)
		}
		return konnektor.ParseSettings(data, a.system.Getenv)
	}
	isStream, err := a.awaitSettings(ctx, o.file)
	if err != nil {
		return nil, err
	}
	if isStream { // it has nothing more to give
		config.Settings = sync.OnceValues(config.Settings)
	}
	return remote.New(config, a.commonOptions(o.timeouts)), nil
}

// awaitSettings returns once the settings file answers, and reports whether it is stdin or a pipe. It says so if
// that takes long, as on a share that stalls.
func (a *app) awaitSettings(ctx context.Context, path string) (isStream bool, err error) {
	return deliver.Within(ctx, a.timeout(path, 0), func() (bool, error) {
		if path == "-" || safefile.IsStream(path) {
			return true, nil
		}
		_, _ = a.readFile(ctx, path) // a failure comes again when the settings are needed
		return false, nil
	})
}

func completeImage(_ *sourceFlags, _ *sourceOptions, situation *failure.Situation) error {
	situation.Image = true
	return nil
}

func openImage(ctx context.Context, a *app, o sourceOptions) (source.Source, error) {
	data, err := a.readFile(ctx, o.file)
	if err != nil {
		return nil, lang.Errorf("reading the image: %w", err)
	}
	img, extras, err := parseImage(data)
	return source.Image(img, extras, o.file, a.commonOptions(o.timeouts)), err
}
