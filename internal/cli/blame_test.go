package cli

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"egk/internal/apdu"
	"egk/internal/cardimage"
	"egk/internal/dev/rig"
	"egk/internal/dev/testcard"
)

func TestATerminalThatFindsAKVKCorruptBlamesTheCard(t *testing.T) {
	corrupt := rig.Fault(func(rig.Attempt) ([]byte, error) { return apdu.Response{Status: 0x6501}.Bytes(), nil })
	for _, command := range []string{"read", "dump", "info"} {
		atEachReader(t, func(t *testing.T, start func(*rig.Rig, ...string) *sitting) {
			s := start(rig.WithFault(rig.Named("kvk"), corrupt.On(testcard.Hex("00B0"))), command)
			s.wantStatus(t, 7)
			rig.WantTold(t, s.stderr.String(), "KVK is damaged", "not: cannot read memory cards")
			if sent := len(s.State().Log); sent > 4 {
				t.Errorf("%s sent %d commands, want at most 4", command, sent)
			}
		})
	}
}

func inFixedFormat() *rig.Card {
	text := fmt.Appendf(nil, "%-28s%-7s%-183s", "Beispielkasse", "9999999", "123456789012")
	var sum byte
	for _, b := range text {
		sum ^= b
	}
	card := rig.NewCard(&cardimage.Image{ATR: testcard.Get("kvk").ATR, Memory: append(text, sum)})
	card.View = rig.AsFile // which gives the memory as it is
	return card
}

func TestTheFixedFormatIsNoDamagedCard(t *testing.T) {
	for _, args := range [][]string{{"read"}, {"read", "--force"}, {"doctor"}, {"show", "kvk"}} {
		for _, fault := range []rig.Fault{nil, rig.Faults()["100-bytes"]} {
			atEachReader(t, func(t *testing.T, start func(*rig.Rig, ...string) *sitting) {
				s := start(rig.WithFault(inFixedFormat(), fault), args...)
				s.wantStatus(t, 7)
				rig.WantTold(t, s.stdout.String()+s.stderr.String(), "ASN.1", "not: damaged", "not: new card")
			})
		}
	}
}

// garbling changes a byte of the first answers to a command, the same one each time.
func garbling(command string, times int) rig.Fault {
	return func(a rig.Attempt) ([]byte, error) {
		answer, err := a.Pass()
		if bytes.HasPrefix(a.Command, testcard.Hex(command)) && len(answer) > 30 && times > 0 {
			times--
			answer = slices.Clone(answer)
			answer[len(answer)-30] ^= 0x55
		}
		return answer, err
	}
}

func TestDoctorReadsAgainBeforeItBlamesTheCard(t *testing.T) {
	for card, command := range map[string]string{"g21": "00B081", "kvk": "00B000"} {
		atEachReader(t, func(t *testing.T, start func(*rig.Rig, ...string) *sitting) {
			s := start(rig.WithFault(rig.Named(card), garbling(command, 1)), "doctor")
			s.wantStatus(t, 8)
			rig.WantTold(t, s.stdout.String(), "the reader or the contacts", "not: new card")

			s = start(rig.WithFault(rig.Named(card), garbling(command, 99)), "doctor")
			s.wantStatus(t, 7)
			rig.WantTold(t, s.stdout.String(), "is damaged", "new card")
		})
	}
}
