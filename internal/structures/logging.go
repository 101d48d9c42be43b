package structures

import (
	"encoding/binary"
	"time"
)

// logRecordSize is the same in both layouts of EF.Logging, so only the card's
// generation tells them apart.
const logRecordSize = 46

// LogEntry is a record of EF.Logging from G2 on (gemSpec_Karten_Fach_TIP 4.1).
// Each application has its own codes for the two types.
type LogEntry struct {
	Time       time.Time `json:"time"`
	DataType   string    `json:"data_type,omitempty"`
	AccessType string    `json:"access_type,omitempty"`
	ActorID    string    `json:"actor_id,omitempty"`
	ActorName  string    `json:"actor_name,omitempty"`
}

// ParseLogging decodes EF.Logging from G2 on.
func ParseLogging(data []byte) (Records[LogEntry], error) {
	return records(data, logRecordSize, func(c *cursor, _ int) LogEntry {
		return LogEntry{
			Time:       time.Unix(int64(binary.BigEndian.Uint32(c.bytes(4))), 0).UTC(),
			DataType:   c.alpha(1),
			AccessType: c.alpha(1),
			ActorID:    c.hex(10),
			ActorName:  c.alpha(30),
		}
	})
}
