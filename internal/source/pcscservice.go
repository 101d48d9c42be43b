package source

import (
	"context"
	"time"

	"egk/internal/apdu"
	"egk/internal/pcsc"
)

// Service is as much of PC/SC as source needs. See package pcsc for the methods.
type Service interface {
	Monitor(ctx context.Context) (Monitor, error)
	Card(ctx context.Context, reader pcsc.Reader) (Card, error)
}

// Monitor follows the readers, as a *pcsc.Monitor does.
type Monitor interface {
	Readers(ctx context.Context) ([]pcsc.Reader, error)
	Wait(ctx context.Context, readers []pcsc.Reader, limit time.Duration) error
	Close()
}

// Card is the way to the card in one reader, as a *pcsc.Card is.
type Card interface {
	InUse() bool
	Connect(ctx context.Context) error
	Begin(ctx context.Context) error
	Transmitter(ctx context.Context) apdu.Transmitter
	Close(ctx context.Context, reset bool)
}

// systemService is the PC/SC of the operating system.
type systemService struct{ service *pcsc.Service }

func (s systemService) Monitor(ctx context.Context) (Monitor, error) { return s.service.Monitor(ctx) }

func (s systemService) Card(ctx context.Context, reader pcsc.Reader) (Card, error) {
	return s.service.Card(ctx, reader)
}
