package structures

import (
	"strings"

	"egk/internal/lang"
	"egk/internal/structures/xmldoc"
)

// Mobile is what a mobile terminal adds to a card that it has stored
// (gemLF_Impl_eGK Tabelle 2).
type Mobile struct {
	ReadOn         Date   `json:"read_on,omitempty" de:"Einlesedatum" doc:"Day on which the mobile terminal read the card"`
	ApprovalNumber string `json:"approval_number,omitempty" de:"Zulassungsnummer" doc:"The mobile terminal's approval number"`
}

// ErrMobileChecksum is the ErrChecksum of the terminal's addition alone.
var ErrMobileChecksum = lang.Wrap(ErrChecksum, "wrong checksum of the terminal's date and approval number")

const (
	tagReadOn         = 0x91
	tagApprovalNumber = 0x92
	tagMobileChecksum = 0x93
)

// StoredStatusExtent is the Extent of EF.StatusVD on a mobile terminal.
func StoredStatusExtent(start []byte) int {
	if len(start) == 0 || start[0] != tagStoredStatus {
		return StatusSize
	}
	return withAddition(start, ObjectExtent(start))
}

// StoredKVKExtent is the Extent of a KVK on a mobile terminal.
func StoredKVKExtent(start []byte) int {
	if !IsKVK(start) {
		return KVKExtent(start)
	}
	return withAddition(start, KVKExtent(start))
}

// withAddition adds to the length of the card's own data that of the terminal's
// three objects, if they follow.
func withAddition(start []byte, extent int) int {
	if !startsAddition(start[min(extent, len(start)):]) {
		return extent
	}
	for range 3 {
		extent += ObjectExtent(start[min(extent, len(start)):])
	}
	return extent
}

func startsAddition(data []byte) bool {
	return len(data) > 0 && (data[0] == tagReadOn || data[0] == tagApprovalNumber)
}

func parseMobile(data []byte) (Mobile, error) {
	c := cursor{rest: data}
	list := []object{c.object(), c.object()} // gemLF_Impl_eGK 3.2.3 only recommends their order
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
