package cli

import (
	"context"
	"errors"
	"sync"

	"egk/internal/egk"
	"egk/internal/failure"
	"egk/internal/lang"
	"egk/internal/record"
	"egk/internal/source"
	"egk/internal/structures"
)

// withSource opens the source for the time of job, and gives it the request that the options make.
func (a *app) withSource(ctx context.Context, o sourceOptions, job func(source.Source, source.Request) error) error {
	request, err := a.request(ctx, o)
	if err != nil {
		return err
	}
	src, err := o.kind.open(ctx, a, o)
	if err != nil {
		return err
	}
	defer src.Close()
	a.traceSource(src)
	a.traceOmissions(o)
	err = job(src, request)
	if !o.isLive() && errors.Is(err, structures.ErrDamaged) && !failure.HasHint(err) {
		return failure.WithHint(err, "the image holds the data so: save it again from the card")
	}
	return err
}

// withDirect is withSource for the commands that talk to the card themselves.
func (a *app) withDirect(ctx context.Context, o sourceOptions, job func(source.Direct, source.Request) error) error {
	return a.withSource(ctx, o, func(src source.Source, request source.Request) error {
		if direct, ok := src.(source.Direct); ok {
			return job(direct, request)
		}
		return source.ErrNoCommands
	})
}

func (a *app) request(ctx context.Context, o sourceOptions) (source.Request, error) {
	request := source.Request{
		Wait: o.wait, ShortReads: o.shortReads,
		OnPassOver: a.console.ReportPassedOver, OnNotice: a.notice,
	}
	if a.console.StderrIsTerminal() {
		request.OnWait = sync.OnceFunc(func() { a.console.Say("Waiting up to %v for a card. Ctrl-C ends.", o.wait) })
	}
	can, ask, err := a.prepareCAN(ctx, o.can)
	if o.isLive() {
		request.CAN = can
		request.AskCAN = ask
	}
	return request, err
}

// anyCard returns the request of a command that also takes an HBA or SMC-B.
func anyCard(request source.Request) source.Request {
	request.AnyCard = true
	return request
}

// commonOptions returns those that every source takes.
func (a *app) commonOptions(t timeouts) source.Options {
	return source.Options{Timeout: t.device, Devices: a.system.Devices, Tracer: a.tracer}
}

// warnOf tells what happened on the way, for the commands whose output has no place for that.
func warnOf[T any](a *app, result source.Result[T]) {
	a.warnOfUnchecked(result.Unchecked)
	if result.NeedsCAN { // the command has taken what little the card gives without
		a.warn(lang.Textf("%v: %s", egk.ErrNeedsCAN, failure.AddCAN))
	}
}

// warnOfUnchecked is warnOf for the commands whose own output shows that a CAN is lacking.
func (a *app) warnOfUnchecked(slots []string) {
	if slots != nil {
		a.warn(record.UncheckedWarning(slots).Message)
	}
}
