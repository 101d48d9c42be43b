package source

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"egk/internal/apdu"
	"egk/internal/egk"
	"egk/internal/lang"
	"egk/internal/pcsc"
	"egk/internal/record"
)

// Why no slot can be chosen.
var (
	ErrSeveralCards = errors.New("several cards") // only ever wrapped in a sentence
	// ErrNotBack reports a card that was picked up while its CAN or PIN was typed.
	ErrNotBack = lang.Subtype(apdu.ErrRemoved)
	// ErrNoProtocol is the apdu.ErrMute of a processor card that has sent its ATR.
	ErrNoProtocol = lang.Wrap(apdu.ErrMute, "the card does not answer after its first bytes")
)

// SeveralPatients returns ErrSeveralCards with its sentence.
func SeveralPatients(slots string) error {
	return lang.Wrap(ErrSeveralCards, "there is more than one insurance card to choose from: in %s", slots)
}

// pcscSource takes cards from the readers of PC/SC.
type pcscSource struct {
	selector string
	// indexed is the name of the reader that selector first meant, if that is an index. The indexes may change.
	indexed   string
	options   Options
	connector *connector
	alcor     *alcorCheck
}

// PCSC takes cards from the system's readers: all of them, or those that
// selector names by index or by part of the name.
func PCSC(selector string, options Options) Direct {
	if options.Devices.Service == nil {
		options.Devices.Service = systemService{&pcsc.Service{Timeout: options.Timeout}}
	}
	if options.Tracer != nil {
		options.Devices.Service = tracedService{options.Devices.Service, options.Tracer}
	}
	return &pcscSource{
		selector: selector, options: options,
		connector: &connector{service: options.Devices.Service, timeout: options.Timeout, attempts: map[string]*attempt{}},
		alcor:     &alcorCheck{answered: map[string]string{}},
	}
}

func (s *pcscSource) commonOptions() Options { return s.options }

func (*pcscSource) Close() {}

func (s *pcscSource) About() About {
	if s.selector == "" {
		return About{"pcsc", lang.Textf("PC/SC")}
	}
	return About{"pcsc", lang.Textf("PC/SC, reader %q", s.selector)}
}

func (s *pcscSource) Read(ctx context.Context, request Request) (Reading, error) {
	return NewSession(s, request).read(ctx)
}

func (s *pcscSource) Check(ctx context.Context) Findings {
	found := localLinks()
	slots, err := s.Slots(ctx, false)
	if errors.Is(err, pcsc.ErrNoLibrary) {
		found.Fail(linkLibrary, err)
		return found
	}
	found.Pass(linkLibrary, "loaded")
	found.Pass(linkService, "running")
	switch {
	case err == nil:
		found.Pass(linkReader, "%s", DescribeSlots(slots))
	case lang.IsAny(err, pcsc.ErrNoReader, pcsc.ErrReaderGone, ErrNoSuchReader):
		found.Fail(linkReader, err)
	default:
		found.Fail(linkService, err)
	}
	return found
}

// chosen applies the selector. It fails rather than return no reader.
func (s *pcscSource) chosen(all []pcsc.Reader) ([]pcsc.Reader, error) {
	if len(all) == 0 {
		return nil, pcsc.ErrNoReader
	}
	isReal := func(r pcsc.Reader) bool { return !r.Virtual() }
	if s.selector == "" && !slices.ContainsFunc(all, isReal) {
		return nil, lang.Wrap(pcsc.ErrNoReader, "no reader is connected, only a virtual one of Windows: %s", names(all))
	}
	chosen, err := Choose(all, cmp.Or(s.indexed, s.selector), readerName)
	if err == nil && s.indexed == "" && IsIndex(s.selector) {
		s.indexed = chosen[0].Name
	}
	return chosen, err
}

func readerName(r pcsc.Reader) string { return r.Name }

// occupied reports whether a slot holds a card that counts. Windows' virtual
// ones do only where the user has named the reader.
func (s *pcscSource) occupied(r pcsc.Reader) bool {
	return r.Present && (s.selector != "" || !r.Virtual())
}

func names(list []pcsc.Reader) string { return Quoted(list, readerName) }

func (s *pcscSource) Slots(ctx context.Context, identify bool) ([]Slot, error) {
	monitor, err := s.options.Devices.Service.Monitor(ctx)
	if err != nil {
		return nil, err
	}
	defer monitor.Close()
	all, err := monitor.Readers(ctx)
	if err != nil {
		return nil, err
	}
	chosen, err := s.chosen(all)
	var slots []Slot
	var late []int
	for i, r := range chosen {
		index := slices.IndexFunc(all, func(other pcsc.Reader) bool { return other.Name == r.Name })
		slot := Slot{Index: index, Name: r.Name}
		if r.Present {
			slot.ATR = r.ATR
			slot.Virtual = !s.occupied(r)
		}
		if identify && s.occupied(r) {
			c, err := s.open(ctx, r, access{}, briefBusyTimeout)
			slot.describe(c, err)
			if errors.Is(err, ErrBusyOrSlow) {
				late = append(late, i)
			}
		}
		slots = append(slots, slot)
	}
	for _, i := range late { // the other cards may have shown the reader to be slow
		slots[i].Problem = lang.Text{}
		slots[i].describe(s.open(ctx, chosen[i], access{}, 0))
	}
	return slots, err
}

// relistTime bounds one wait, for systems that do not announce a new reader.
const relistTime = 2 * time.Second

func (s *pcscSource) open(ctx context.Context, r pcsc.Reader, a access, busyTimeout time.Duration) (*Connection, error) {
	card, err := s.connector.take(ctx, r, busyTimeout)
	s.options.Tracer.Attempt(r.Name, "connecting to the card", err)
	sentItsATR := !r.Mute && len(r.ATR) > 0 && !r.MemoryCard()
	switch {
	case r.Mute && errors.Is(err, apdu.ErrTransmission):
		return nil, apdu.ErrMute
	case sentItsATR && errors.Is(err, apdu.ErrMute):
		return nil, ErrNoProtocol
	case err != nil:
		return nil, err
	}
	link := egk.Link{
		Transmitter: s.alcor.wrap(r, card.Transmitter(ctx)),
		ATR:         r.ATR, Memory: r.MemoryCard(), Contactless: r.Contactless(),
	}
	return s.options.newConnection(transport{
		link:    link,
		origin:  record.Source{Kind: s.About().Kind, Name: r.Name},
		name:    r.Name,
		slot:    &pcscSlot{s, r},
		release: func(reset bool) { card.Close(ctx, reset) },
	}, a), nil
}

// pcscSlot is the slot of a chosen card. The service connects to no later card in it.
type pcscSlot struct {
	source *pcscSource
	reader pcsc.Reader
}

func (s *pcscSlot) connect(ctx context.Context, a access) (*Connection, error) {
	return s.source.open(ctx, s.reader, a, briefBusyTimeout)
}

func (s *pcscSlot) lend(ctx context.Context, ask func() error) error {
	if err := ask(); err != nil {
		return err
	}
	monitor, err := s.source.options.Devices.Service.Monitor(ctx)
	if err != nil {
		return err
	}
	defer monitor.Close()
	for back := time.Now().Add(s.source.options.Timeout); time.Now().Before(back); {
		all, err := monitor.Readers(ctx)
		if err != nil {
			return err
		}
		hasItBack := func(r pcsc.Reader) bool { return r.Name == s.reader.Name && r.Present && !r.Mute }
		if i := slices.IndexFunc(all, hasItBack); i >= 0 {
			s.reader = all[i]
			return nil
		}
		if err := monitor.Wait(ctx, all, min(time.Until(back), relistTime)); err != nil {
			return err
		}
	}
	return notBack(s.source.options.Timeout)
}

func notBack(timeout time.Duration) error {
	return lang.Wrap(ErrNotBack, "the card was taken away, and did not come back within %v", timeout)
}
