package failure

import (
	"fmt"
	"strings"

	"egk/internal/lang"
)

// The exit statuses. Scripts rely on them. An error gets its status from the table of causes.
const (
	StatusDone = iota
	StatusOther
	StatusUsage
	StatusNoReader
	StatusNoCard
	StatusNotInsurance
	StatusRefused
	StatusBadData
	StatusCommunication
)

// statusMeanings are for the help.
var statusMeanings = [...]lang.Phrase{
	StatusDone:          "done, perhaps with warnings",
	StatusOther:         "any other failure",
	StatusUsage:         "wrong usage, or a choice is needed",
	StatusNoReader:      "no service, reader or Konnektor",
	StatusNoCard:        "no card",
	StatusNotInsurance:  "not an insurance card",
	StatusRefused:       "refused",
	StatusBadData:       "bad data",
	StatusCommunication: "communication failed",
}

// StatusList has a line for each exit status.
func StatusList(l lang.Language) string {
	var list strings.Builder
	for status, meaning := range statusMeanings {
		fmt.Fprintf(&list, "  %d  %s\n", status, meaning.In(l))
	}
	return list.String()
}
