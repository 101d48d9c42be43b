package cli

import (
	"fmt"
	"strings"

	"egk/internal/lang"
)

// The exit statuses. Scripts rely on them. No other package knows them: an error gets
// its status from its cause, in the table of failures.
const (
	statusDone = iota
	statusOther
	statusUsage
	statusNoReader
	statusNoCard
	statusNotInsurance
	statusRefused
	statusBadData
	statusCommunication
)

// statusMeanings are for the help.
var statusMeanings = [...]lang.Phrase{
	statusDone:          "done, perhaps with warnings",
	statusOther:         "any other failure",
	statusUsage:         "wrong usage, or a choice is needed",
	statusNoReader:      "no service, reader or Konnektor",
	statusNoCard:        "no card",
	statusNotInsurance:  "not an insurance card",
	statusRefused:       "refused",
	statusBadData:       "bad data",
	statusCommunication: "communication failed",
}

// StatusList has a line for each exit status.
func StatusList(l lang.Language) string {
	var list strings.Builder
	for status, meaning := range statusMeanings {
		fmt.Fprintf(&list, "  %d  %s\n", status, meaning.In(l))
	}
	return list.String()
}
