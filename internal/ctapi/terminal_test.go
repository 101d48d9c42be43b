package ctapi

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"testing"

	"egk/internal/apdu"
)

// scripted is a terminal that expects these commands and gives these answers. "fails" is
// an error of the library.
func scripted(t *testing.T, slot uint8, dialogue string) *Terminal {
	rest := strings.Fields(dialogue)
	t.Cleanup(func() {
		if len(rest) > 0 {
			t.Errorf("%s: not sent: %v", dialogue, rest)
		}
	})
	return &Terminal{Slot: slot, Transmitter: apdu.TransmitFunc(func(command []byte) ([]byte, error) {
		if len(rest) == 0 || fmt.Sprintf("%X", command) != rest[0] {
			t.Fatalf("%s: unexpected command %X", dialogue, command)
		}
		answer := rest[1]
		rest = rest[2:]
		if answer == "fails" {
			return nil, ErrLinkLost
		}
		return hex.DecodeString(answer)
	})}
}

func TestReset(t *testing.T) {
	for answer, want := range map[string]struct {
		mobile bool
		err    error
	}{
		"9000": {}, "9001": {}, "6400": {}, "6D00": {}, "9502": {}, "9500": {mobile: true}, "9501": {mobile: true},
		"6900": {err: apdu.NotAllowed}, "fails": {err: ErrLinkLost},
	} {
		if mobile, err := scripted(t, 1, "2011000000 "+answer).Reset(); mobile != want.mobile || !errors.Is(err, want.err) {
			t.Errorf("%s: mobile %v, %v", answer, mobile, err)
		}
	}
}

func TestRequest(t *testing.T) {
	for dialogue, want := range map[string]error{
		"201201000101 9001":                 nil,
		"201201000101 6201":                 nil,
		"201201000101 6200":                 apdu.ErrNoCard,
		"201201000101 6400":                 apdu.ErrMute,
		"201201000101 6401":                 ErrCancelled,
		"201201000101 6700 2012010000 9001": nil,
		"201201000101 6900 2012010000 6200": apdu.ErrNoCard,
		"201201000101 6900 2012010000 6900": apdu.NotAllowed,
	} {
		if chip, err := scripted(t, 1, dialogue).Request(); chip == MemoryChip || !errors.Is(err, want) {
			t.Errorf("%s: got %v, %v; want %v", dialogue, chip, err, want)
		}
	}
}

func TestSecondSlot(t *testing.T) {
	terminal := scripted(t, 2, "201202000101 6900 2012020000 9000 2012020000 9000 2011020000 9001 2015020000 9000")
	first, _ := terminal.Request()
	second, _ := terminal.Request() // the timer is not tried again
	err := terminal.ResetCard()
	status, _ := terminal.Eject(0)
	if first != MemoryChip || second != MemoryChip || err != nil || status != apdu.OK || ToCard(1) != 0 || ToCard(2) != 2 {
		t.Errorf("got %v, %v, %v, %v; want a memory chip twice, and OK", first, second, err, status)
	}
}

func TestPresent(t *testing.T) {
	for dialogue, want := range map[string]bool{
		"2013008000 800205009000":                              false,
		"2013008000 800200039000":                              true,
		"2013008000 00059000":                                  true,
		"2013008000 8001059000 201502000101 9001":              false,
		"2013008000 6D00 201502000101 6200":                    true,
		"2013008000 fails 201502000101 9000 201202000101 6200": false,
		"2013008000 fails 201502000101 9000 201202000101 9001": true,
	} {
		if present, err := scripted(t, 2, dialogue).Present(); present != want || err != nil {
			t.Errorf("%s: got %v, %v; want %t", dialogue, present, err, want)
		}
	}
	// A command that has worked before fails only with the terminal.
	terminal := scripted(t, 1, "2013008000 059000 2013008000 fails")
	_, first := terminal.Present()
	if _, err := terminal.Present(); first != nil || !errors.Is(err, ErrLinkLost) {
		t.Errorf("%v, then %v", first, err)
	}
}
