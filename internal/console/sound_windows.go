package console

import (
	"time"

	"golang.org/x/sys/windows"
)

const tonePause = 80 * time.Millisecond

// beep is kernel32's. MessageBeep would load user32, and Windows then no longer tells a console program of a logoff.
var beep = windows.NewLazySystemDLL("kernel32.dll").NewProc("Beep")

// playSound plays tones, as Windows Terminal rings only one bell a second. Where Windows cannot, it rings the bell.
func (c *Console) playSound(sound Sound) {
	for i, t := range sound.Tune() {
		if i > 0 {
			time.Sleep(tonePause)
		}
		played, _, _ := beep.Call(uintptr(t.Hertz), uintptr(t.Length.Milliseconds()))
		if played == 0 {
			c.ringBells(sound)
			return
		}
	}
}
