package egk

import (
	"egk/internal/apdu"
	"egk/internal/cardimage"
	"egk/internal/lang"
)

// versionRecords are the records of EF.Version that are not reserved.
const versionRecords = 3

// readRecords reads a file of records. With apdu.Corrupt they are returned too.
func (c *Card) readRecords(sfid byte, scope scope) (records []cardimage.Hex, warning error) {
	records = []cardimage.Hex{}
	last := apdu.MaxRecords
	if scope == used {
		last = versionRecords // the only such file that a read needs
	}
	for number := 1; number <= last; number++ {
		r, err := c.send(apdu.ReadRecord(sfid, number))
		switch {
		case err != nil:
			return nil, err
		case r.Status == apdu.RecordNotFound:
			return records, warning
		case r.Status == apdu.RecordHidden:
			r.Data = nil
		case len(r.Data) == 0 && r.Err() == nil:
			return nil, lang.Errorf("%w: the answers hold no data", apdu.ErrTransmission)
		case r.Status == apdu.Corrupt:
			warning = r.Status
		case r.Err() != nil:
			return nil, r.Status
		}
		records = append(records, r.Data)
	}
	return records, warning
}
