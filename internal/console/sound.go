package console

import (
	"context"
	"sync"
	"time"
)

// Sound tells a person who is not looking how a card has fared.
type Sound int

// The sounds. Each has as many beeps as its value.
const (
	SoundGood Sound = iota + 1
	SoundWarning
	SoundFailure
)

const (
	// staleAfter is how late a sound may start. A later one would be taken for the next card's.
	staleAfter = 2 * time.Second
	// soundGap parts two sounds, so that their beeps are not counted together.
	soundGap = 600 * time.Millisecond
	// beepPause keeps a terminal from merging its bells into one.
	beepPause = 200 * time.Millisecond
	// maxSounds is more than can start before they are stale.
	maxSounds = 8
)

// player plays sounds in turn. It runs beside the messages, so that a sound never delays a word.
type player struct {
	play func(Sound)

	mu      sync.Mutex
	waiting []dueSound
	idle    chan struct{} // closed once all are played; nil if that is so
	ended   time.Time     // of the last sound
}

type dueSound struct {
	sound Sound
	stale time.Time
}

// Play starts a sound once the one before has ended, and does not wait for that.
func (c *Console) Play(sound Sound) { c.sounds.add(sound) }

// ringBells plays a sound with the terminal's bell.
func (c *Console) ringBells(sound Sound) {
	for i := range sound {
		if i > 0 {
			time.Sleep(beepPause)
		}
		c.messages.add(message{text: "\a", stale: time.Now().Add(staleAfter)})
	}
}

func (p *player) add(sound Sound) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.waiting) == maxSounds {
		p.waiting = p.waiting[1:]
	}
	p.waiting = append(p.waiting, dueSound{sound, time.Now().Add(staleAfter)})
	if p.idle == nil {
		p.idle = make(chan struct{})
		go p.playAll()
	}
}

func (p *player) playAll() {
	for due, more := p.next(); more; due, more = p.next() {
		start := time.Now().Add(max(time.Until(p.ended.Add(soundGap)), 0))
		if start.After(due.stale) {
			continue
		}
		time.Sleep(time.Until(start))
		p.play(due.sound)
		p.ended = time.Now()
	}
}

func (p *player) next() (due dueSound, more bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.waiting) == 0 {
		close(p.idle)
		p.idle = nil
		return dueSound{}, false
	}
	due = p.waiting[0]
	p.waiting = p.waiting[1:]
	return due, true
}

// flush waits for the sounds. Once ctx has ended, it waits only for the one that has begun,
// as a part of it would say something else.
func (p *player) flush(ctx context.Context) {
	p.mu.Lock()
	idle := p.idle
	if ctx.Err() != nil {
		p.waiting = nil
	}
	p.mu.Unlock()
	if idle == nil {
		return
	}
	select {
	case <-idle:
	case <-time.After(2 * staleAfter): // a sound device that hangs
	}
}
