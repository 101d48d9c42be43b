package console

import (
	"time"

	"golang.org/x/sys/windows"
)

// tone is one beep.
type tone struct {
	hertz  uintptr
	length time.Duration
}

// tunes differ in pitch and length as well as in their count: a chirp, two even beeps, and three that fall.
var tunes = map[Sound][]tone{
	SoundGood:    {{1760, 120 * time.Millisecond}},
	SoundWarning: {{880, 180 * time.Millisecond}, {880, 180 * time.Millisecond}},
	SoundFailure: {{523, 200 * time.Millisecond}, {415, 200 * time.Millisecond}, {330, 400 * time.Millisecond}},
}

const tonePause = 80 * time.Millisecond

// beep is kernel32's. MessageBeep would load user32, and Windows then no longer tells a console program of a logoff.
var beep = windows.NewLazySystemDLL("kernel32.dll").NewProc("Beep")

// playSound plays tones, as Windows Terminal rings only one bell a second. Where Windows cannot, it rings the bell.
func (c *Console) playSound(sound Sound) {
	for i, t := range tunes[sound] {
		if i > 0 {
			time.Sleep(tonePause)
		}
		played, _, _ := beep.Call(t.hertz, uintptr(t.length.Milliseconds()))
		if played == 0 {
			c.ringBells(sound)
			return
		}
	}
}
