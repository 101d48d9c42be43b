package remote_test

import (
	"errors"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"egk/internal/apdu"
	"egk/internal/dev/rig"
	"egk/internal/lang"
	"egk/internal/source"
)

func TestAReadFollowsAReservedCardAndNoOther(t *testing.T) {
	smcb := rig.Plug("smcb", "Labor")
	another := rig.Plug("other", "Empfang")
	another.ICCSN = "80276999990000004712"
	for name, test := range map[string]struct {
		reserved, away time.Duration
		back           rig.Plugged
		want           error
	}{
		"with a new handle":         {30 * time.Second, 0, rig.Plug("g21", "Empfang"), nil},
		"after a moment away":       {5 * time.Second, 3 * time.Second, rig.Plug("g21", "Empfang"), nil},
		"pulled":                    {5 * time.Second, 10 * time.Second, rig.Plug("g21", "Empfang"), apdu.ErrRemoved},
		"another patient":           {5 * time.Second, 0, another, apdu.ErrRemoved},
		"in another terminal":       {5 * time.Second, 0, rig.Plug("g21", "Labor"), apdu.ErrRemoved},
		"longer than a read's time": {70 * time.Second, 0, rig.Plug("g21", "Empfang"), apdu.ErrBusy},
	} {
		synctest.Test(t, func(t *testing.T) {
			k := rig.NewKonnektor(smcb, rig.Plug("g21", "Empfang"))
			refusing(k, "ReadVSD", 4093)()
			defer time.AfterFunc(test.reserved+time.Second/4, plugged(k, smcb)).Stop()
			defer time.AfterFunc(test.reserved+test.away+time.Second/2, plugged(k, smcb, test.back)).Stop()
			var told []string
			request := source.Request{OnNotice: func(line lang.Notice) { told = append(told, line.String()) }}
			_, err := behind(k, "").Read(t.Context(), request)
			if !errors.Is(err, test.want) || len(told) != 1 || !strings.Contains(told[0], "keeps waiting") {
				t.Errorf("%s: got %v after %q; want %v, after one word of the wait", name, err, told, test.want)
			}
		})
	}
}

// losingItsHandle returns a Konnektor whose card is reserved at the first read, and gets a new handle just before the second.
func losingItsHandle() *rig.Konnektor {
	smcb := rig.Plug("smcb", "Labor")
	k := rig.NewKonnektor(smcb, rig.Plug("g21", "Empfang"))
	k.With(func(s *rig.KonnektorState) {
		s.Fault = func(operation string, w http.ResponseWriter) bool {
			switch {
			case operation != "ReadVSD":
				return false
			case readsOf(k) == 1:
				rig.SendFault(w, 4093)
			default:
				plugged(k, smcb, rig.Plug("g21", "Empfang"))()
				rig.SendFault(w, 4008)
			}
			return true
		}
	})
	return k
}

func TestAHandleMayDieBetweenTheListAndTheRead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		if _, err := behind(losingItsHandle(), "Empfang").Read(t.Context(), source.Request{}); err != nil {
			t.Errorf("read: got %v, want the card", err)
		}
		if got := rig.Watch(t, behind(losingItsHandle(), "Empfang"), source.Request{}); got != "Käthe@g" {
			t.Errorf("watch: got %q, want the card and no failure", got)
		}
	})
}

func TestAHandleThatStaysDeadIsNotAskedForAgainAndAgain(t *testing.T) {
	for _, command := range []string{"read", "watch"} {
		synctest.Test(t, func(t *testing.T) {
			k := rig.NewKonnektor(rig.Plug("smcb", "Labor"), rig.Plug("g21", "Empfang"))
			refusing(k, "ReadVSD", 4093)()
			time.AfterFunc(time.Second/2, refusing(k, "ReadVSD", 4008))
			var failed bool
			if command == "read" {
				_, err := behind(k, "Empfang").Read(t.Context(), source.Request{})
				failed = err != nil
			} else {
				failed = rig.Watch(t, behind(k, "Empfang"), source.Request{}) == "failed"
			}
			if !failed || readsOf(k) > 3 {
				t.Errorf("%s: failed: %v, after %d reads; want a failure after at most 3", command, failed, readsOf(k))
			}
		})
	}
}
