package source

import (
	"context"
	"errors"
	"time"

	"github.com/gofrs/flock"

	"egk/internal/apdu"
	"egk/internal/ctapi"
	"egk/internal/egk"
	"egk/internal/lang"
	"egk/internal/record"
	"egk/internal/sys/worker"
	"egk/internal/trace"
)

// The ways in which a terminal has no card.
var (
	errEmptySlot = lang.Wrap(apdu.ErrNoCard, "no card in the terminal")
	// ErrNoRecord is that of a mobile terminal. Some answer the same when they are locked.
	ErrNoRecord = lang.Errorf("%w: the mobile terminal holds no record, or is locked", apdu.ErrNoCard)
	// ErrOtherSlot reports a card that may have been put into the wrong slot.
	ErrOtherSlot = lang.Wrap(apdu.ErrNoCard, "no card in the terminal's first slot, but there is one in its second")
)

// Driver is an open terminal, as a *ctapi.Driver is.
type Driver interface {
	Transmitter(ctx context.Context, to ctapi.Address) apdu.Transmitter
	Close()
}

// Terminal takes cards from one slot of a CT-API terminal.
type Terminal struct {
	options Options
	name    string
	// title is the terminal's name as a message, which can be translated.
	title  lang.Text
	config ctapi.Config
	device ctapi.Terminal

	// lock keeps other runs of egk from a mobile terminal. It is held from Claim until Close.
	lock *flock.Flock
	// driver is the open library. It is nil until the terminal is first needed.
	driver Driver
	mobile bool
	// lost is set if the link to the terminal has broken, so that the driver has to be opened anew.
	lost bool
}

// CTAPI returns the terminal behind a vendor's library.
func CTAPI(config ctapi.Config, slot uint8, options Options) *Terminal {
	config.Timeout = options.Timeout
	title := lang.Textf("%s, port %d", config.Library, config.Port)
	if slot != 1 {
		title = lang.Textf("%s, slot %d", title, slot)
	}
	if options.Devices.OpenDriver == nil {
		options.Devices.OpenDriver = func(ctx context.Context, config ctapi.Config) (Driver, error) {
			return ctapi.Open(ctx, config)
		}
	}
	device := ctapi.Terminal{Slot: slot}
	return &Terminal{options: options, name: title.String(), title: title, config: config, device: device}
}

// Open opens the terminal if need be, and reports whether it is a mobile one.
func (t *Terminal) Open(ctx context.Context) (mobile bool, err error) {
	if t.driver != nil && !t.lost {
		return t.mobile, nil
	}
	t.closeDriver()
	driver, err := t.options.Devices.OpenDriver(ctx, t.config)
	t.options.Tracer.Attempt(t.name, "opening the terminal", err)
	if err != nil {
		return false, err
	}
	t.driver = driver
	t.lost = false
	t.mobile, err = t.commands(ctx).Reset()
	if err != nil {
		t.closeDriver()
		return false, locked(err)
	}
	if !t.mobile {
		t.options.Tracer.RemarkOnChange(t.name, trace.Readers, "", lang.Literal("a stationary terminal").Text())
		return false, nil
	}
	t.options.Tracer.RemarkOnChange(t.name, trace.Readers, "", lang.Literal("a mobile terminal").Text())
	// Only a transfer erases, and that has made its claim. So where there can be no
	// lock at all, reading may go on without.
	err = t.claim(ctx, 0)
	if !errors.Is(err, ErrClaimed) {
		return true, nil
	}
	t.closeDriver() // the other egk may share its cable
	if err := t.Claim(ctx); err != nil {
		return false, err
	}
	return t.Open(ctx)
}

// Close calls CT_close, and gives up the claim.
func (t *Terminal) Close() {
	t.closeDriver()
	if t.lock != nil {
		_ = t.lock.Close() // the end of the process would do the same
		t.lock = nil
	}
}

func (t *Terminal) closeDriver() {
	if t.driver != nil {
		t.driver.Close()
		t.driver = nil
	}
}

func (t *Terminal) transmitter(ctx context.Context, to ctapi.Address) apdu.Transmitter {
	next := t.driver.Transmitter(ctx, to)
	return apdu.TransmitFunc(func(command []byte) ([]byte, error) {
		answer, err := next.Transmit(command)
		t.lost = t.lost || errors.Is(err, ctapi.ErrLinkLost)
		return answer, err
	})
}

func (t *Terminal) commands(ctx context.Context) *ctapi.Terminal {
	t.device.Transmitter = t.options.Tracer.Terminal(t.name, t.transmitter(ctx, ctapi.ToTerminal))
	return &t.device
}

func locked(err error) error {
	if errors.Is(err, apdu.NotAllowed) {
		return egk.ErrLocked
	}
	return err
}

func (t *Terminal) activate(ctx context.Context, a access) (*Connection, error) {
	if _, err := t.Open(ctx); err != nil {
		return nil, err
	}
	chip, err := t.commands(ctx).Request()
	if t.mobile && errors.Is(err, apdu.ErrNoCard) { // one wrong "no record" would end a transfer early
		err = worker.Pause(ctx, pollPause)
		if err == nil {
			chip, err = t.commands(ctx).Request()
		}
	}
	if errors.Is(err, apdu.ErrNoCard) {
		return nil, errEmptySlot
	}
	if err != nil {
		return nil, locked(err)
	}
	link := egk.Link{
		Transmitter: t.transmitter(ctx, ctapi.ToCard(t.device.Slot)),
		Memory:      chip == ctapi.MemoryChip,
		TypeUnknown: chip == ctapi.UnknownChip,
	}
	return t.options.newConnection(transport{
		link:    link,
		origin:  record.Source{Kind: t.About().Kind, Name: t.name},
		name:    t.name,
		slot:    &terminalSlot{terminal: t},
		stored:  t.mobile,
		release: func(reset bool) { t.release(ctx, reset) },
	}, a), nil
}

// releaseTime is how long letting go of a card goes on after Ctrl-C.
const releaseTime = 2 * time.Second

// release ejects the card, after a reset if need be. It ignores failures: the work is done, and CT_close
// follows anyway.
func (t *Terminal) release(ctx context.Context, reset bool) {
	grace := releaseTime
	if reset {
		grace += t.options.Timeout
	}
	ctx, cancel := worker.Outlast(ctx, grace)
	defer cancel()
	if reset {
		if _, err := t.Open(ctx); err != nil {
			return
		}
		_ = t.commands(ctx).ResetCard()
	}
	var seconds byte
	if t.mobile {
		seconds = 1 // gemLF_Impl_eGK Tabelle 12
	}
	_, _ = t.commands(ctx).Eject(seconds)
}

// Slots lists the one slot that is used.
func (t *Terminal) Slots(ctx context.Context, identify bool) ([]Slot, error) {
	mobile, err := t.Open(ctx)
	if err != nil {
		return nil, err
	}
	slot := Slot{Name: t.name, Title: t.title, Mobile: mobile}
	if identify {
		slot.describe(t.activate(ctx, access{}))
	}
	return []Slot{slot}, nil
}

func (t *Terminal) commonOptions() Options { return t.options }

// About names the library and the port.
func (t *Terminal) About() About { return About{"ctapi", lang.Textf("CT-API, %s", t.title)} }

// Read reads the card in the slot, or the current record.
func (t *Terminal) Read(ctx context.Context, request Request) (Reading, error) {
	return NewSession(t, request).read(ctx)
}

// Check opens the terminal.
func (t *Terminal) Check(ctx context.Context) Findings {
	found := localLinks()
	mobile, err := t.Open(ctx)
	if lacksLibrary(err) {
		found.Fail(linkLibrary, err)
		return found
	}
	found.Pass(linkLibrary, "loaded")
	found.Skip("CT-API has none", linkService)
	switch {
	case err != nil:
		found.Fail(linkReader, err)
	case mobile:
		found.Pass(linkReader, "mobile terminal")
	default:
		found.Pass(linkReader, "stationary terminal")
	}
	return found
}
