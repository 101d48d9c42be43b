package apdulog

import (
	"strconv"
	"strings"
	"time"

	"egk/internal/ctapi"
)

var (
	destination = lazy(`\bdad: *(\d+)`)
	result      = lazy(`Ergebnis: *(-?\d+)`)
	length      = lazy(`nge: *(\d{1,5})`) // "…länge", in whatever code page
	seconds     = lazy(`^CT_data +(\d{1,4}[.,]\d+) sec`)
)

func (p *parser) ctapiLog(line string) bool {
	switch {
	case strings.HasPrefix(line, "CT_data(out)"):
		p.begin(ctapi.Address(number(destination, line)) == ctapi.ToTerminal, nil)
		p.target, p.missing = &p.entry.Command, number(length, line)
	case p.entry == nil:
		return false
	case strings.HasPrefix(line, "CT_data(in)"):
		p.target, p.missing = &p.entry.Answer, number(length, line)
		if code := number(result, line); code != 0 || p.missing == 0 {
			p.entry.Failure = "CT_data gave no answer, result " + strconv.Itoa(code)
			p.flush()
		}
	case strings.HasPrefix(line, "CT_data "):
		if match := seconds().FindStringSubmatch(line); match != nil {
			p.entry.Elapsed, _ = time.ParseDuration(strings.Replace(match[1], ",", ".", 1) + "s")
		}
	case p.target != nil:
		return p.continuation(line)
	default:
		return false
	}
	return true
}
