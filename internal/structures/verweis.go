package structures

// Reference is a record of EF.Verweis (gemeGK_Fach Tabelle 13). It belongs to
// the Consent with the same record number.
type Reference struct {
	Record   int    `json:"record"`
	Service  string `json:"service"`
	Instance string `json:"instance,omitempty"` // empty if the data is on the card
}

// ParseReferences decodes EF.Verweis.
func ParseReferences(data []byte) (Records[Reference], error) {
	return records(data, 20, func(c *cursor, number int) Reference {
		return Reference{Record: number, Service: c.alpha(4), Instance: c.alpha(16)}
	})
}
