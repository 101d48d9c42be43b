package console

import "time"

// beepPause keeps a terminal from merging its bells into one.
const beepPause = 200 * time.Millisecond

// Beep rings the terminal's bell. It does not wait for that.
func (c *Console) Beep(times int) {
	for i := range times {
		c.messages.add(message{pause: time.Duration(min(i, 1)) * beepPause, text: "\a"})
	}
}
