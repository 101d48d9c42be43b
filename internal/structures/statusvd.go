package structures

// StatusVD is EF.StatusVD, from a card or a mobile terminal (gemLF_Impl_eGK 4.2.2).
type StatusVD struct {
	Status
	Mobile Mobile `json:"mobile,omitzero"`
}

// tagStoredStatus wraps the card's own file on a mobile terminal.
const tagStoredStatus = 0xA0

// StatusVDExtent is the Extent of EF.StatusVD on a card.
func StatusVDExtent([]byte) int { return StatusSize }

// ParseStatusVD decodes EF.StatusVD. With ErrChecksum the value is returned too.
func ParseStatusVD(data []byte) (StatusVD, error) {
	if len(data) == 0 || data[0] != tagStoredStatus {
		status, err := ParseStatus(data)
		return StatusVD{Status: status}, err
	}
	c := cursor{rest: data}
	status, err := ParseStatus(c.expect(tagStoredStatus))
	if err != nil {
		return StatusVD{}, err
	}
	mobile, err := parseMobile(c.rest)
	return StatusVD{Status: status, Mobile: mobile}, err
}
