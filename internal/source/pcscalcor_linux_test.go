package source_test

import (
	"errors"
	"testing"

	"egk/internal/apdu"
	"egk/internal/dev/rig"
	"egk/internal/source"
)

func TestOnlyAnAlcorReaderThatNeverAnswersBlamesItsDriver(t *testing.T) {
	for name, test := range map[string]struct {
		reader string
		from   int
		want   bool
	}{
		"at its first command": {"Alcor Micro AU9540 00 00", 0, true},
		"in mid-read":          {"Alcor Micro AU9540 00 00", 3, false},
		"another make":         {"Cherry ST-1144 00 00", 0, false},
	} {
		inBubble(t, name, func(t *testing.T) {
			r := rig.WithFault(card("g21"), rig.Faults()["broken"].At(test.from, 99))
			r.With(func(s *rig.State) { s.Slots[0].Name = test.reader })
			_, err := r.Readers("", source.Options{}).Read(t.Context(), source.Request{})
			if !errors.Is(err, apdu.ErrTransmission) || errors.Is(err, source.ErrOldAlcorDriver) != test.want {
				t.Errorf("got %v, want a failed transmission, and the driver blamed: %v", err, test.want)
			}
		})
	}
}
