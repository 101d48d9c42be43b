package structures

import "time"

// PrescriptionStatus is EF.StatusVerordnungen (gemeGK_Fach Tabelle 9).
type PrescriptionStatus struct {
	Unused           bool      `json:"unused,omitempty"`
	UpdatedAt        time.Time `json:"updated_at,omitzero"`
	TicketsVersion   Version   `json:"tickets_version,omitzero"`
	ContainerVersion Version   `json:"container_version,omitzero"`
}

// ParsePrescriptionStatus decodes EF.StatusVerordnungen.
func ParsePrescriptionStatus(data []byte) (PrescriptionStatus, error) {
	c := cursor{rest: data}
	c.bytes(1) // reserved
	at, valid := c.timestamp()
	if !valid {
		c.fail("the timestamp is not in the calendar")
	}
	s := PrescriptionStatus{
		Unused: allZero(data), UpdatedAt: at, TicketsVersion: c.version(), ContainerVersion: c.version(),
	}
	return s, c.err
}
