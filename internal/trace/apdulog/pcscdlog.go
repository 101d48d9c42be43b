package apdulog

import (
	"strings"
)

// pcscdLog takes lines that may start with a time, a thread or a syslog prefix.
func (p *parser) pcscdLog(line string) bool {
	if _, atr, ok := strings.Cut(line, "Card ATR: "); ok {
		p.flush()
		p.newCard, p.atr = true, leadingHex(atr)
	} else if _, command, ok := strings.Cut(line, "APDU: "); ok {
		p.begin(false, leadingHex(command))
	} else if _, answer, ok := strings.Cut(line, "SW:"); ok && p.entry != nil {
		p.entry.Answer = leadingHex(answer)
		p.flush()
	} else {
		return false
	}
	return true
}
