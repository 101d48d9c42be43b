package cli

import (
	"context"
	"errors"
	"sync"

	"egk/internal/lang"
	"egk/internal/pace"
	"egk/internal/sys/input"
)

// canFlag is --can. It is a plain string to pflag, which would repeat a bad value.
type canFlag struct {
	text    string
	forEach bool // watch asks anew for each card

	known pace.CAN
	ask   func(context.Context) (pace.CAN, error)
}

// prepare checks the flag before anything is sent.
func (f *canFlag) prepare(ctx context.Context, c *console) (err error) {
	if f.text != "-" {
		f.known, err = pace.ParseCAN(f.text)
		return err
	}
	var asking sync.Mutex // watch reads its slots side by side
	ask := func(ctx context.Context) (pace.CAN, error) {
		asking.Lock()
		defer asking.Unlock()
		line, err := c.askAloud(ctx, lang.Textf("CAN, the six digits at the top right of the card:"))
		if err != nil && !errors.Is(err, input.ErrNoAnswer) {
			return pace.CAN{}, err
		}
		if line == "" {
			return pace.CAN{}, errNoCAN
		}
		return pace.ParseCAN(line)
	}
	f.ask = ask
	if f.forEach || terminalOf(c.Stdin) != nil {
		return nil
	}
	// The line is taken even if the card turns out to need none. Otherwise it would
	// be taken for the PIN, and cost a try.
	f.known, err = ask(ctx)
	if errors.Is(err, errNoCAN) {
		f.ask = func(context.Context) (pace.CAN, error) { return pace.CAN{}, errNoCAN }
		return nil
	}
	return err
}

var errNoCAN = lang.Wrap(pace.ErrCANForm, "a CAN is 6 digits, and none was given")
