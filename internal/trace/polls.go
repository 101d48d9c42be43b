package trace

// A watch asks its terminal or Konnektor the same thing all day. Such a poll is traced only if it tells something:
// if its answer differs from the one before, or if anything else has been traced since. A command to a card is
// never a poll.

import (
	"crypto/sha256"
	"fmt"
)

// question tells one poll from another.
type question struct{ reader, text string }

// polls is what a Tracer remembers of them.
type polls struct {
	// answers has a digest of the answer to each question that has been traced since the last news.
	answers map[question][sha256.Size]byte
	// leftOut counts those that have not been traced since the last line.
	leftOut int
}

// repeats notes a poll, and reports whether it can be left out.
func (p *polls) repeats(q question, answer string) bool {
	digest := sha256.Sum256([]byte(answer))
	before, wasAsked := p.answers[q]
	if wasAsked && before == digest {
		p.leftOut++
		return true
	}
	// A new question is no news, or two that take turns would never be left out.
	if wasAsked || p.answers == nil || len(p.answers) > maxSubjects {
		p.noteNews()
	}
	p.answers[q] = digest
	return false
}

func (p *polls) noteNews() { p.answers = map[question][sha256.Size]byte{} }

// takeLeftOut returns the line that counts the polls which were left out, or "" if none were.
func (p *polls) takeLeftOut() string {
	count := p.leftOut
	p.leftOut = 0
	if count == 0 {
		return ""
	}
	return Remark{LeftOut, fmt.Sprint("polls with the same answer as before: ", count)}.Line()
}
