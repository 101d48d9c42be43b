package console

import (
	"testing"
	"time"
)

func TestNoToneIsShortEnoughForARemoteDesktopToDrop(t *testing.T) {
	for sound, count := range map[Sound]int{SoundGood: 1, SoundWarning: 2, SoundFailure: 3} {
		tune := sound.Tune()
		for _, tone := range tune {
			if len(tune) != count || tone.Length < 300*time.Millisecond {
				t.Errorf("got %v, want %d tones of at least 300 ms", tune, count)
			}
		}
	}
}
