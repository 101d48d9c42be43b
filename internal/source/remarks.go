package source

// What the sources tell the trace, beside the commands.

import (
	"context"
	"errors"
	"fmt"
	"time"

	"egk/internal/apdu"
	"egk/internal/egk"
	"egk/internal/lang"
	"egk/internal/pcsc"
	"egk/internal/trace"
)

// tracedService tells of the readers, and of each failure with the code that PC/SC has given.
type tracedService struct {
	Service
	tracer *trace.Tracer
}

func (s tracedService) Monitor(ctx context.Context) (Monitor, error) {
	monitor, err := s.Service.Monitor(ctx)
	s.tracer.Attempt("", "reaching the service", err)
	return tracedMonitor{monitor, s.tracer}, err
}

type tracedMonitor struct {
	Monitor
	tracer *trace.Tracer
}

func (m tracedMonitor) Readers(ctx context.Context) ([]pcsc.Reader, error) {
	all, err := m.Monitor.Readers(ctx)
	m.tracer.Attempt("", "listing the readers", err)
	if err != nil {
		return nil, err
	}
	for _, r := range all {
		if !r.Present { // the next card may fail in the same way
			m.tracer.Attempt(r.Name, "connecting to the card", nil)
		}
	}
	m.tracer.RemarkOnChange("", trace.Readers, "", Listed(all, describeReader))
	return all, nil
}

func (m tracedMonitor) Wait(ctx context.Context, readers []pcsc.Reader, limit time.Duration) error {
	err := m.Monitor.Wait(ctx, readers, limit)
	m.tracer.Attempt("", "waiting for a change", err)
	return err
}

func describeReader(r pcsc.Reader) string {
	switch {
	case !r.Present:
		return fmt.Sprintf("%q is empty", r.Name)
	case r.Mute:
		return fmt.Sprintf("%q holds a card that does not answer", r.Name)
	default:
		return fmt.Sprintf("%q holds a card", r.Name)
	}
}

// reasonOf words a failure for the trace. It calls a lost answer that, as drivers have many words for it.
func reasonOf(failure error) lang.Text {
	if errors.Is(failure, apdu.ErrTransmission) {
		return lang.Textf("an answer was lost: %v", failure)
	}
	return lang.ErrorText(failure)
}

// What a try may teach about the size of reads.
const (
	toShortReads lang.Phrase = "a read has failed, so further ones do without extended length"
	toTinyReads  lang.Phrase = "a read has failed even without extended length, so further ones are tiny"
)

// traceTry traces what a try has got past, and what it has taught about the size of reads.
func (c *Connection) traceTry(sizeBefore, sizeNow egk.ReadSize) {
	for _, failure := range c.probes {
		c.tracer.Remark(c.name, trace.NewStart, reasonOf(failure))
	}
	if c.Card != nil {
		for _, failure := range c.Card.Strays() {
			c.tracer.Remark(c.name, trace.Repeat, reasonOf(failure))
		}
	}
	switch sizeNow {
	case sizeBefore:
	case egk.ShortReads:
		c.tracer.Remark(c.name, trace.Smaller, toShortReads.Text())
	default:
		c.tracer.Remark(c.name, trace.Smaller, toTinyReads.Text())
	}
}
