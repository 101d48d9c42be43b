package structures

// Ticket is a record of EF.eVerordnungsTickets (gemeGK_Fach Tabelle 7). It has
// no field for the key, so that no output can show it.
type Ticket struct {
	Record            int     `json:"record"`
	Issued            Date    `json:"issued,omitempty"`
	Medication        string  `json:"medication,omitempty"`
	Professional      string  `json:"health_professional,omitempty"`
	MarkedForDeletion bool    `json:"marked_for_deletion"`
	ObjectID          string  `json:"object_id,omitempty"`
	SchemaVersion     Version `json:"schema_version,omitzero"`
	Kind              string  `json:"kind"`
	Algorithm         string  `json:"algorithm"`
}

// ParseTickets decodes EF.eVerordnungsTickets.
func ParseTickets(data []byte) (Records[Ticket], error) {
	return records(data, 165, func(c *cursor, number int) Ticket {
		t := Ticket{Record: number, Issued: c.date(), Medication: c.alpha(70), Professional: c.alpha(34)}
		c.bytes(32) // the key
		t.MarkedForDeletion = c.alpha(1) == "1"
		t.ObjectID = c.hex(16)
		t.SchemaVersion = c.version()
		t.Kind = named(c.number(1), map[int]string{0: "medication"})
		t.Algorithm = named(c.number(1), map[int]string{1: "AES-128", 2: "AES-256"})
		return t
	})
}
