package structures

import (
	"fmt"
	"strings"

	"egk/internal/xmldoc"
)

// Mobile is what a mobile terminal adds to a card that it has stored
// (gemLF_Impl_eGK Tabelle 2).
type Mobile struct {
	ReadOn         Date   `json:"read_on,omitempty" de:"Einlesedatum" doc:"Day on which the mobile terminal read the card"`
	ApprovalNumber string `json:"approval_number,omitempty" de:"Zulassungsnummer" doc:"The mobile terminal's approval number"`
}

// ErrMobileChecksum is the ErrChecksum of the terminal's addition alone.
var ErrMobileChecksum = fmt.Errorf("%w of the terminal's date and approval number", ErrChecksum)

const (
	tagReadOn         = 0x91
	tagApprovalNumber = 0x92
	tagMobileChecksum = 0x93
)

func parseMobile(data []byte) (Mobile, error) {
	c := cursor{rest: data}
	list := []object{c.object(), c.object()} // their order is only a SOLL
	if len(c.expect(tagMobileChecksum)) != 1 {
		c.fail("the terminal's checksum is missing")
		return Mobile{}, c.err
	}
	readOn, _ := parseDayFirst(string(find(list, tagReadOn)))
	m := Mobile{
		ReadOn:         readOn,
		ApprovalNumber: strings.Trim(xmldoc.Latin9(find(list, tagApprovalNumber)), " \x00"),
	}
	switch {
	case xor(data[:len(data)-len(c.rest)]) != 0:
		return m, ErrMobileChecksum
	case readOn == "":
		return m, damaged("the terminal's date is missing or not in the calendar")
	default:
		return m, nil
	}
}
