package cli

import (
	"context"
	"errors"
	"time"

	"egk/internal/format"
	"egk/internal/lang"
	"egk/internal/source"
)

// watch is one run of egk watch.
type watch struct {
	*console
	printer   *printer
	request   source.Request
	limit     uint
	commands  commandQueue
	attendant attendant
	failure   error // the last
}

func (w *watch) run(ctx context.Context, src source.Source) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	onClosedPipe(w.Stdout, stop)
	reading, stopReading := context.WithCancel(ctx)
	events, ended := make(chan source.Event), make(chan error, 1)
	go func() {
		ended <- src.Watch(reading, w.request, events)
		close(events)
	}()

	err := w.follow(ctx, events)
	stopReading()
	sourceErr := <-ended
	w.finishCommands(ctx)
	stopped := ctx.Err() != nil || isClosedPipe(err)
	if sourceErr != nil && !stopped && !errors.Is(sourceErr, context.Canceled) {
		return sourceErr
	}
	w.attendant.summary()
	switch {
	case stopped:
		return nil
	case err == nil && w.failure != nil:
		return reported{w.failure}
	default:
		return err
	}
}

// follow handles events until the run is over.
func (w *watch) follow(ctx context.Context, events <-chan source.Event) error {
	idle := w.idleTimer()
	for w.limit == 0 || w.attendant.cards() < w.limit {
		incoming, timeUp := events, idle
		if w.commands.full() {
			incoming, timeUp = nil, nil
		}
		select {
		case <-ctx.Done():
			return nil
		case <-timeUp:
			if w.attendant.cards() < max(w.limit, 1) {
				return source.NoCardWithin(w.request.Wait)
			}
			return nil
		case err := <-w.commands.done:
			w.commandEnded(ctx, err)
		case e, open := <-incoming:
			if !open {
				return nil
			}
			if e.Kind != source.CardRead {
				w.attendant.tell(e)
				continue
			}
			err := w.handle(ctx, e)
			if errors.Is(err, errOutput) || errors.Is(err, format.ErrSecondPerson) || ctx.Err() != nil {
				return err // no later card could be written either
			}
			if err != nil {
				w.fail(lang.Errorf("%s: %w", e.Slot, err))
			}
			w.attendant.count(err == nil)
			idle = w.idleTimer()
		}
	}
	return nil
}

func (w *watch) idleTimer() <-chan time.Time {
	if w.request.Wait == 0 {
		return nil
	}
	return time.After(w.request.Wait)
}

func (w *watch) handle(ctx context.Context, e source.Event) error {
	if e.Err != nil {
		return e.Err
	}
	r, data, err := w.printer.render(e.Reading)
	if err == nil && (w.commands.line == "" || w.printer.dir != "") {
		err = w.printer.write(ctx, data)
	}
	if err == nil && w.commands.line != "" {
		w.commands.add(ctx, w.attendant.cards()+1, e.Slot, r, data)
	}
	return err
}

func (w *watch) fail(err error) {
	w.failure = err
	w.report(err, "")
}

func (w *watch) commandEnded(ctx context.Context, err error) {
	if err != nil {
		w.fail(err)
		w.attendant.recount()
	}
	w.commands.next(ctx)
}

// finishCommands runs the commands of the cards that have been read.
func (w *watch) finishCommands(ctx context.Context) {
	for told := false; w.commands.done != nil; {
		err := <-w.commands.done
		if n := len(w.commands.waiting); ctx.Err() != nil && n > 0 && !told {
			told = true
			w.say("note: commands still to run: %d; Ctrl-C again ends egk without them", n)
		}
		w.commandEnded(ctx, err)
	}
}
