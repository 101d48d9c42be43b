//go:build unix

package console

func (c *Console) playSound(sound Sound) { c.ringBells(sound) }
