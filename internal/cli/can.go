package cli

import (
	"context"
	"errors"
	"sync"

	"egk/internal/lang"
	"egk/internal/pace"
	"egk/internal/sys/input"
)

// canOptions are --can.
type canOptions struct {
	given   bool
	text    string
	forEach bool // watch asks anew for each card
}

type askCAN = func(context.Context) (pace.CAN, error)

var errNoCAN = lang.Wrap(pace.ErrCANForm, "a CAN is 6 digits, and none was given")

// prepareCAN returns the CAN if it is known before anything is sent, and the way to ask for it if the user wants that.
func (a *app) prepareCAN(ctx context.Context, o canOptions) (pace.CAN, askCAN, error) {
	if !o.given {
		return pace.CAN{}, nil, nil
	}
	if o.text != "-" {
		can, err := pace.ParseCAN(o.text)
		return can, nil, err
	}
	var asking sync.Mutex // watch reads its slots side by side
	ask := func(ctx context.Context) (pace.CAN, error) {
		asking.Lock()
		defer asking.Unlock()
		line, err := a.console.Ask(ctx, lang.Textf("CAN, the six digits at the top right of the card:"))
		if err != nil && !errors.Is(err, input.ErrNoAnswer) {
			return pace.CAN{}, err
		}
		if line == "" {
			return pace.CAN{}, errNoCAN
		}
		return pace.ParseCAN(line)
	}
	if o.forEach || a.console.StdinIsTerminal() {
		return pace.CAN{}, ask, nil
	}
	// The line is taken even if the card turns out to need none. Otherwise it would
	// be taken for the PIN, and cost a try.
	can, err := ask(ctx)
	if errors.Is(err, errNoCAN) {
		return pace.CAN{}, func(context.Context) (pace.CAN, error) { return pace.CAN{}, errNoCAN }, nil
	}
	return can, ask, err
}
