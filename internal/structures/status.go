package structures

import "time"

// StatusSize is the size of every status file.
const StatusSize = 25

// Status is the status file of an application: EF.StatusVD, EF.StatusNFD,
// EF.StatusDPE or EF.StatusNotfalldaten (gemSpec_Karten_Fach_TIP Tabelle 6).
type Status struct {
	Unused            bool      `json:"unused,omitempty"`
	UpdateInterrupted bool      `json:"update_interrupted"`
	UpdatedAt         time.Time `json:"updated_at,omitzero"`
	InvalidTimestamp  bool      `json:"invalid_timestamp,omitempty"`
	SchemaVersion     Version   `json:"schema_version,omitzero"`
	StorageVersion    Version   `json:"storage_version,omitzero"` // reserved on G1
}

// ParseStatus decodes a status file.
func ParseStatus(data []byte) (Status, error) {
	c := cursor{rest: data}
	flag := c.alpha(1)
	at, valid := c.timestamp()
	s := Status{UpdateInterrupted: flag == "1", UpdatedAt: at, InvalidTimestamp: !valid, SchemaVersion: c.version()}
	// What G1 keeps in its reserved bytes must not fail the file.
	reserved := cursor{rest: c.bytes(5)}
	s.StorageVersion = reserved.version()
	s.Unused = allZero(data)
	if !s.Unused && flag != "0" && flag != "1" {
		c.fail("the transaction flag is neither 0 nor 1")
	}
	return s, c.err
}
