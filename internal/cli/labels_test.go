package cli

import (
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"egk/internal/dev/rig"
)

func TestPairsOfCommandAndAnswerAreTakenWhateverTheirLabels(t *testing.T) {
	r := rig.New(patient(1))
	system := System{Stdout: io.Discard, Stderr: io.Discard, Getenv: noVariables, Now: time.Now, Devices: r.Devices()}
	Run(t.Context(), system, []string{"read"})
	for _, form := range []string{
		"Command:  % X\nResponse: % X\n",
		"Command: %X Response: %X\n",
		"Command APDU: % X\nResponse APDU: % X\n",
		"Sending: % X\nReceived: % X\n",
		"C: %X\nR: %X\n\n",
		"TX % X\nRX % X\n",
		"Kommando N: % X\r\nAntwort N: % X\r\n",
		"Kommando Nr N:%X\nAntwort Nr N:%X\n",
		"Kommando Nr N:% X\nAntwort Nr N:% X\n",
		"cmd[N]=%X\nrsp[N]=%X\n",
	} {
		log := "ATR: 3B 90 96 81 B1 FE 45 1F 03 91\nNote: the card of room 4\n"
		for i, e := range r.State().Log {
			log += fmt.Sprintf(strings.ReplaceAll(form, "N", strconv.Itoa(i+7)), e.Command, e.Answer)
		}
		if got := verdictOnTrace(t, log); !strings.Contains(got, "Commands: 8. Nothing went wrong.") {
			t.Errorf("%q: got the verdict %q, want a sound read", form, got)
		}
		garbled := regexp.MustCompile(`1F( ?)8B`).ReplaceAllString(log, "1F${1}8Z")
		rig.WantTold(t, verdictOnTrace(t, garbled), "not: Nothing went wrong")
	}
}
