package apdulog

import (
	"strings"
	"time"

	"egk/internal/trace"
)

var (
	// PowerShell puts the program's name before the first line of a redirected stderr.
	ownPrefix = lazy(`^\S*egk(?:\.exe)? : `)
	withheld  = lazy(`\[(\d{1,5}) bytes hidden\]`)
	elapsed   = lazy(`, (\d{1,7}) ms$`)
)

func (p *parser) ownTrace(line string) bool {
	if strings.Contains(line[:min(len(line), 256)], " : ") {
		line = ownPrefix().ReplaceAllString(line, "")
	}
	if name, ok := strings.CutPrefix(line, trace.MarkReader); ok {
		p.flush()
		p.reader = name
		return true
	}
	if rest, ok := strings.CutPrefix(line, trace.MarkCard); ok {
		p.flush()
		p.newCard, p.atr = true, leadingHex(strings.TrimPrefix(rest, ", ATR "))
		return true
	}
	line, terminal := strings.CutPrefix(line, trace.MarkTerminal)
	line, inChannel := strings.CutPrefix(line, trace.MarkChannel)
	isCommand := strings.HasPrefix(line, trace.MarkCommand)
	if !isCommand && (!strings.HasPrefix(line, trace.MarkAnswer) || p.entry == nil) {
		return false
	}
	data, comment, _ := strings.Cut(line[len(trace.MarkCommand):], "#")
	hidden := 0
	if strings.Contains(data, "[") {
		hidden, data = number(withheld, data), withheld().ReplaceAllString(data, "")
	}
	if isCommand {
		p.begin(terminal, leadingHex(data))
		p.entry.CommandWithheld, p.entry.InChannel = hidden, inChannel
		return true
	}
	p.entry.Answer, p.entry.AnswerWithheld = leadingHex(data), hidden
	if strings.HasSuffix(comment, " ms") {
		p.entry.Elapsed = max(time.Duration(number(elapsed, comment))*time.Millisecond, 1)
	}
	if p.entry.Answer == nil {
		p.entry.Failure = strings.TrimSpace(elapsed().ReplaceAllString(comment, ""))
	}
	if comment == "" && p.entry.Answer != nil { // a mail or a console has wrapped the line
		p.target, p.missing = &p.entry.Answer, 0
		return true
	}
	p.flush()
	return true
}
