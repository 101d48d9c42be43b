package source

// On Linux, an Alcor reader cannot talk to most eGKs before libccid 1.5.2. It is listed all the same, and fails
// at the first command. The driver's version cannot be asked for, so that sign has to do.

import (
	"errors"
	"runtime"
	"strings"
	"sync"

	"egk/internal/apdu"
	"egk/internal/lang"
	"egk/internal/pcsc"
)

// ErrOldAlcorDriver is the apdu.ErrTransmission of an Alcor reader whose card has never answered.
var ErrOldAlcorDriver = lang.Subtype(apdu.ErrTransmission)

// alcorCheck tells an old driver from a bad contact.
type alcorCheck struct {
	mu sync.Mutex
	// answered has the ATR of the last card that has answered in each Alcor reader. Other kinds of card may work
	// with the old driver, so one proves nothing of the next.
	answered map[string]string
}

// wrap returns a transmitter that marks the failures which an old driver would explain.
func (a *alcorCheck) wrap(r pcsc.Reader, next apdu.Transmitter) apdu.Transmitter {
	if runtime.GOOS != "linux" || !strings.Contains(strings.ToLower(r.Name), "alcor") {
		return next
	}
	return apdu.TransmitFunc(func(command []byte) ([]byte, error) {
		answer, err := next.Transmit(command)
		a.mu.Lock()
		defer a.mu.Unlock()
		if err == nil {
			a.answered[r.Name] = string(r.ATR)
		}
		if errors.Is(err, apdu.ErrTransmission) && a.answered[r.Name] != string(r.ATR) {
			err = lang.Wrap(ErrOldAlcorDriver, "%w", err)
		}
		return answer, err
	})
}
