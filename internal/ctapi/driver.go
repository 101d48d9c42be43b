// Package ctapi talks to a card terminal through its vendor's CT-API library.
package ctapi

import (
	"bytes"
	"cmp"
	"context"
	"math"
	"runtime"
	"time"

	"egk/internal/apdu"
	"egk/internal/lang"
	"egk/internal/sys/worker"
)

// What can be missing before there is a terminal to talk to.
var (
	ErrNoLibrary  = lang.New("the CT-API library cannot be loaded")
	ErrNoCgo      = lang.New("this build of egk has no CT-API support: it was built without cgo")
	ErrWrongWidth = lang.New("the CT-API library does not fit this build of egk")
	ErrNoTerminal = lang.New("no terminal answers")
	// ErrNoDependency reports a library that is there, but needs one that is not.
	ErrNoDependency = lang.New("the CT-API library needs another library")
	// ErrCannotOpen is CT_init's "busy", which some libraries also say of a wrong port.
	ErrCannotOpen = lang.Wrap(apdu.ErrBusy, "the card is in use by another program, or there is no terminal")
)

// ErrLinkLost is the apdu.ErrTransmission after which some libraries work again
// only once they have been closed and opened.
var ErrLinkLost = lang.Errorf("%w", apdu.ErrTransmission)

// Address is where a command goes (CT-API 1.1).
type Address uint8

// The addresses of the terminal itself and of the caller.
const (
	ToTerminal Address = 1
	fromHost   Address = 2
)

// MaxSlot is the last slot that CT-API can address.
const MaxSlot = 14

// ToCard returns the address of the card in a slot, counted from 1.
func ToCard(slot uint8) Address {
	if slot == 1 {
		return 0
	}
	return Address(slot)
}

// result is a return value of the library.
type result int8

const (
	resultBusy         result = -8
	resultTransmission result = -10
	resultHost         result = -127
	resultOther        result = -128
)

func (r result) Error() string { return r.In(lang.English) }

func (r result) In(l lang.Language) string {
	meanings := map[result]lang.Phrase{
		-1: "invalid parameter", resultBusy: "terminal busy", resultTransmission: "transmission error",
		-11: "buffer too small", resultHost: "host error",
	}
	return l.Sprintf("CT-API error %d, %s", int8(r), cmp.Or(meanings[r], "driver error"))
}

// Config names a terminal.
type Config struct {
	Library      string
	Port, Number uint16
	Timeout      time.Duration // for one card command
}

// Driver is an open terminal. All its calls go through one OS thread, as some
// libraries keep their state by thread.
type Driver struct {
	config Config
	worker *worker.Worker
	opened chan *library // holds the library from CT_init until CT_close
	lib    *library
	buffer []byte
}

const (
	// terminalTime is what a terminal's own command may take beyond a card
	// command's: a second of waiting, and activating the card.
	terminalTime = 2 * time.Second
	// grace is how long closing waits for a call under way.
	grace = 1500 * time.Millisecond
)

// threads counts the workers. One that hangs in the library never ends, and a
// watch would start another every few seconds.
var threads = make(chan struct{}, 4)

// Open loads the library and calls CT_init.
func Open(ctx context.Context, config Config) (*Driver, error) {
	select {
	case threads <- struct{}{}:
	default:
		return nil, worker.ErrTimeout
	}
	d := &Driver{
		config: config, worker: worker.Start(), opened: make(chan *library, 1), buffer: make([]byte, math.MaxUint16),
	}
	lib, err := worker.Call(ctx, d.worker, config.Timeout+terminalTime, d.init)
	if err != nil {
		d.Close()
		return nil, err
	}
	d.lib = lib
	return d, nil
}

func (d *Driver) init() (*library, error) {
	runtime.LockOSThread() // until the worker ends
	lib, err := load(d.config.Library)
	if err != nil {
		return nil, err
	}
	switch r := lib.init(d.config.Number, d.config.Port); r {
	case 0:
		d.opened <- lib
		return lib, nil
	case resultBusy:
		return nil, lang.Wrap(ErrCannotOpen,
			"the card is in use by another program, or there is no terminal at port %d (%w)", d.config.Port, r)
	default:
		return nil, lang.Wrap(ErrNoTerminal, "no terminal answers at port %d (%w)", d.config.Port, r)
	}
}

// Transmitter sends commands to an address for as long as ctx lasts.
func (d *Driver) Transmitter(ctx context.Context, to Address) apdu.Transmitter {
	timeout := d.config.Timeout
	if to == ToTerminal {
		timeout += terminalTime
	}
	return apdu.TransmitFunc(func(command []byte) ([]byte, error) {
		if len(command) == 0 || len(command) > math.MaxUint16 {
			return nil, lang.Errorf("%w: CT-API cannot carry a command of this length", apdu.ErrTransmission)
		}
		command = bytes.Clone(command)
		return worker.Call(ctx, d.worker, timeout, func() ([]byte, error) {
			switch n, r := d.lib.data(d.config.Number, to, command, d.buffer); r {
			case 0:
				return bytes.Clone(d.buffer[:n]), nil
			case resultBusy:
				return nil, lang.Errorf("%w (%w)", apdu.ErrBusy, r)
			case resultTransmission, resultHost, resultOther:
				return nil, lang.Errorf("%w (%w)", ErrLinkLost, r)
			default:
				return nil, lang.Errorf("%w (%w)", apdu.ErrTransmission, r)
			}
		})
	})
}

// Close calls CT_close. Without it some terminals hang until they are replugged,
// so if the worker is stuck in the library, another thread makes the call.
func (d *Driver) Close() {
	closeOnce := func() {
		select {
		case lib := <-d.opened:
			lib.close(d.config.Number)
		default:
		}
	}
	last := func() {
		closeOnce()
		<-threads
	}
	var patience time.Duration
	if d.isIdle() { // CT_close may then take as long as any other call
		patience = max(grace, d.config.Timeout)
	}
	if !d.worker.Stop(patience, last) {
		worker.Start().Stop(grace, closeOnce)
	}
}

// isIdle reports whether the worker is free, or becomes so within the grace.
func (d *Driver) isIdle() bool {
	_, err := worker.Call(context.Background(), d.worker, grace, func() (struct{}, error) { return struct{}{}, nil })
	return err == nil
}
