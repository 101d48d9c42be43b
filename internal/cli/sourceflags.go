package cli

import (
	"context"
	"errors"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"egk/internal/cardimage"
	"egk/internal/ctapi"
	"egk/internal/egk"
	"egk/internal/emulator/demo"
	"egk/internal/lang"
	"egk/internal/record"
	"egk/internal/source"
	"egk/internal/structures"
	"egk/internal/trace"
)

const demoName lang.Phrase = "built-in card"

// sourceFlags say where the card comes from.
type sourceFlags struct {
	*console
	cmd                    *cobra.Command
	reader, library, image string
	port, number           uint16
	slot                   uint8
	demo, short            bool
	can                    canFlag
	wait, timeout          duration
	trace, traceData       bool
	allReaders             bool // whatever $EGK_READER says
}

func (c *console) addSourceFlags(cmd *cobra.Command) *sourceFlags {
	s, f := &sourceFlags{console: c, cmd: cmd, timeout: duration(10 * time.Second)}, cmd.Flags()
	f.StringVar(&s.reader, "reader", "", "PC/SC reader, by index or part of its `name` ($EGK_READER)")
	f.StringVar(&s.library, "ctapi", "", "use a vendor's CT-API `library` ($EGK_CTAPI)")
	f.Uint16Var(&s.port, "port", 1, "CT-API port `number` ($EGK_PORT)")
	f.Uint16Var(&s.number, "ctn", 1, "CT-API terminal `number` ($EGK_CTN)")
	f.Uint8Var(&s.slot, "slot", 1, "CT-API slot `number` ($EGK_SLOT)")
	f.StringVar(&s.can.text, "can", "", "read contactless, with the six `digits` printed on the card; - asks for them")
	f.StringVar(&s.image, "image", "", "read a `file` with a card image or a Konnektor's ReadVSDResponse")
	f.BoolVar(&s.demo, "demo", false, "read the built-in card of a made-up person")
	f.Var(&s.wait, "wait", "wait this long for a card, such as 30s")
	f.Var(&s.timeout, "timeout", "give up on a reader that does not answer a command")
	f.BoolVar(&s.short, "short-reads", false, "never use extended length")
	f.BoolVarP(&s.trace, "trace", "v", false, "trace the commands on stderr, without personal data")
	f.BoolVar(&s.traceData, "trace-data", false, "trace the commands with all data")
	return s
}

func (s *sourceFlags) request() source.Request {
	request := source.Request{Wait: time.Duration(s.wait), ShortReads: s.short}
	if s.live() {
		request.CAN, request.AskCAN = s.can.known, s.can.ask
	}
	return request
}

// anyCard is the request of a command that also takes an HBA or SMC-B.
func (s *sourceFlags) anyCard() source.Request {
	request := s.request()
	request.AnyCard = true
	return request
}

// kind settles on the kind of source. Flags outrank variables, and $EGK_CTAPI
// outranks $EGK_READER.
func (s *sourceFlags) kind() (string, error) {
	var given []string
	kind, changed := source.KindPCSC, s.cmd.Flags().Changed
	if s.Getenv("EGK_CTAPI") != "" {
		kind = source.KindCTAPI
	}
	for _, option := range []struct {
		flag, kind string
		set        bool
	}{
		{"--reader", source.KindPCSC, changed("reader")},
		{"--ctapi", source.KindCTAPI, changed("ctapi")},
		{"--image", source.KindImage, changed("image")},
		{"--demo", source.KindDemo, s.demo},
	} {
		if option.set {
			given, kind = append(given, option.flag), option.kind
		}
	}
	switch {
	case len(given) > 1:
		return "", usagef("%s and %s exclude each other", given[0], given[1])
	case changed("ctapi") && s.library == "", changed("image") && s.image == "":
		return "", usagef("%s needs a file", given[0])
	case kind != source.KindCTAPI && (changed("port") || changed("ctn") || changed("slot")):
		return "", usagef("--port, --ctn and --slot need --ctapi")
	case s.timeout == 0:
		return "", usagef("--timeout must be more than 0")
	default:
		return kind, nil
	}
}

// live reports whether there is a real card behind the source.
func (s *sourceFlags) live() bool { return !s.demo && s.image == "" }

// with opens the source for the time of job.
func (s *sourceFlags) with(job func(context.Context, source.Source) error) error {
	ctx := s.cmd.Context()
	src, err := s.open(ctx)
	if err != nil {
		return err
	}
	defer src.Close()
	err = job(ctx, src)
	if _, ok := errors.AsType[hinted](err); !ok && !s.live() && errors.Is(err, structures.ErrDamaged) {
		return hinted{err, "the image holds the data so: save it again from the card"}
	}
	return err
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
	options := source.Options{Timeout: time.Duration(s.timeout), Devices: s.Devices}
	if s.trace || s.traceData {
		options.Tracer = trace.New(plainLines{s.Stderr}, s.traceData)
	}
	switch kind {
	case source.KindDemo:
		return source.Image(demo.Image(), record.Source{Kind: kind, Name: string(demoName)}, options), nil
	case source.KindImage:
		img, err := s.loadImage(ctx, s.image)
		return source.Image(img, record.Source{Kind: kind, Name: s.image}, options), err
	case source.KindCTAPI:
		return s.openTerminal(options)
	}
	if s.allReaders {
		return source.PCSC(s.reader, options), nil
	}
	return source.PCSC(s.flagOrVariable("reader", "EGK_READER"), options), nil
}

func (s *sourceFlags) openTerminal(options source.Options) (source.Source, error) {
	var failure error
	number := func(name, variable string, least, most uint64) uint64 {
		n, err := strconv.ParseUint(s.flagOrVariable(name, variable), 10, 16)
		if err != nil || n < least || n > most {
			failure = usagef("--%s or $%s is not a number from %d to %d", name, variable, least, most)
		}
		return n
	}
	config := ctapi.Config{
		Library: s.flagOrVariable("ctapi", "EGK_CTAPI"),
		Port:    uint16(number("port", "EGK_PORT", 0, math.MaxUint16)),
		Number:  uint16(number("ctn", "EGK_CTN", 0, math.MaxUint16)),
	}
	slot := uint8(number("slot", "EGK_SLOT", 1, ctapi.MaxSlot))
	return source.CTAPI(config, slot, options), failure
}

// warnOf tells what happened on the way, for the commands whose output has no place for that.
func warnOf[T any](c *console, result source.Result[T]) {
	if result.Unchecked != nil {
		c.warn(record.UncheckedWarning(result.Unchecked).Message)
	}
	if result.NeedsCAN { // the command has taken what little the card gives without
		c.say("warning: %v: %s", egk.ErrNeedsCAN, giveCAN)
	}
}

func (s *sourceFlags) flagOrVariable(name, variable string) string {
	flag := s.cmd.Flags().Lookup(name)
	if value := strings.TrimSpace(s.Getenv(variable)); !flag.Changed && value != "" {
		return value
	}
	return flag.Value.String()
}

func (c *console) loadImage(ctx context.Context, path string) (*cardimage.Image, error) {
	data, err := c.readFile(ctx, path)
	if err != nil {
		return nil, lang.Errorf("reading the image: %w", err)
	}
	return parseImage(data)
}
