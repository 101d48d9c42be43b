package console

import "time"

// Tone is one beep.
type Tone struct {
	Hertz  int
	Length time.Duration
}

// Tune returns the tones of a sound, for a system that can play them. They differ in pitch as well as in their
// count: a high one, two even ones, and three that fall. None is short, as a remote desktop may drop such a tone.
func (s Sound) Tune() []Tone {
	const length = 300 * time.Millisecond
	switch s {
	case SoundGood:
		return []Tone{{1760, length}}
	case SoundWarning:
		return []Tone{{880, length}, {880, length}}
	default:
		return []Tone{{523, length}, {415, length}, {330, length + 100*time.Millisecond}}
	}
}
