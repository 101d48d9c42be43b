package source

import (
	"context"
	"errors"
	"fmt"
	"time"

	"egk/internal/apdu"
	"egk/internal/ctapi"
	"egk/internal/egk"
	"egk/internal/record"
)

// ErrNoRecord is the apdu.ErrNoCard of a mobile terminal. Some answer the same
// when they are locked.
var ErrNoRecord = fmt.Errorf("%w: the mobile terminal holds no record, or is locked", apdu.ErrNoCard)

// Driver is an open terminal, as a *ctapi.Driver is.
type Driver interface {
	Transmitter(ctx context.Context, to ctapi.Address) apdu.Transmitter
	Close()
}

// Terminal takes cards from the first slot of a CT-API terminal.
type Terminal struct {
	name    string
	open    func(context.Context) (Driver, error)
	options Options
	driver  Driver // nil until it is needed
	mobile  bool
}

// CTAPI returns the terminal behind a vendor's library.
func CTAPI(library string, port, number uint16, options Options) *Terminal {
	config := ctapi.Config{Library: library, Port: port, Number: number, Timeout: options.Timeout}
	open := func(ctx context.Context) (Driver, error) { return ctapi.Open(ctx, config) }
	return NewTerminal(fmt.Sprintf("%s, port %d", library, port), open, options)
}

// NewTerminal returns the terminal that open gives.
func NewTerminal(name string, open func(context.Context) (Driver, error), options Options) *Terminal {
	return &Terminal{name: name, open: open, options: options}
}

// Mobile opens the terminal if need be, and reports whether it is a mobile one.
func (t *Terminal) Mobile(ctx context.Context) (bool, error) {
	if t.driver != nil {
		return t.mobile, nil
	}
	driver, err := t.open(ctx)
	if err != nil {
		return false, err
	}
	t.driver = driver
	t.mobile, err = t.commands(ctx).Reset()
	if err != nil {
		t.Close()
	}
	return t.mobile, locked(err)
}

// Close calls CT_close.
func (t *Terminal) Close() {
	if t.driver != nil {
		t.driver.Close()
		t.driver = nil
	}
}

func (t *Terminal) commands(ctx context.Context) ctapi.Terminal {
	return ctapi.Terminal{Transmitter: t.options.Tracer.Terminal(t.name, t.driver.Transmitter(ctx, ctapi.ToTerminal))}
}

func locked(err error) error {
	if errors.Is(err, apdu.NotAllowed) {
		return egk.ErrLocked
	}
	return err
}

// pollPause paces the questions to a terminal, which has no events.
const pollPause = 100 * time.Millisecond

func (t *Terminal) connect(ctx context.Context, request Request, deadline time.Time) (*Connection, error) {
	if _, err := t.Mobile(ctx); err != nil {
		return nil, err
	}
	memory, err := t.commands(ctx).Request()
	for (errors.Is(err, apdu.ErrNoCard) || errors.Is(err, apdu.ErrMute)) && time.Now().Before(deadline) {
		err = pause(ctx, pollPause)
		if err == nil {
			memory, err = t.commands(ctx).Request()
		}
	}
	switch {
	case errors.Is(err, apdu.ErrNoCard) && t.mobile:
		return nil, ErrNoRecord
	case errors.Is(err, apdu.ErrNoCard):
		return nil, fmt.Errorf("%w in the terminal", err)
	case err != nil:
		return nil, locked(err)
	}
	return t.options.newConnection(wire{
		Transmitter: t.driver.Transmitter(ctx, ctapi.ToCard),
		origin:      record.Source{Kind: KindCTAPI, Name: t.name},
		slot:        t.name,
		memory:      memory,
		stored:      t.mobile,
		release:     func(reset bool) { t.release(ctx, reset) },
	}, request), nil
}

// releaseTime bounds letting go of a card, which goes on after Ctrl-C.
const releaseTime = 2 * time.Second

// release ignores failures: the work is done, and CT_close follows anyway.
func (t *Terminal) release(ctx context.Context, reset bool) {
	limit := releaseTime
	if reset {
		limit += t.options.Timeout
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), limit)
	defer cancel()
	if reset {
		_ = t.commands(ctx).ResetCard()
	}
	var seconds byte
	if t.mobile {
		seconds = 1 // gemLF_Impl_eGK Tabelle 12
	}
	_, _ = t.commands(ctx).Eject(seconds)
}

// Slots lists the terminal's first slot.
func (t *Terminal) Slots(ctx context.Context) ([]Slot, error) {
	mobile, err := t.Mobile(ctx)
	if err != nil {
		return nil, err
	}
	slot := Slot{Name: t.name, Mobile: mobile}
	slot.describe(t.connect(ctx, Request{}, time.Time{}))
	return []Slot{slot}, nil
}
