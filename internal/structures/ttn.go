package structures

// Trial is a record of EF.TTN: a field test that the cardholder takes part in
// (gemeGK_Fach Tabelle 16).
type Trial struct {
	Region  string  `json:"region"`
	Section int     `json:"section"`
	Stage   int     `json:"stage"`
	Release Version `json:"release"`
}

// ParseTrials decodes EF.TTN.
func ParseTrials(data []byte) (Records[Trial], error) {
	return records(data, 15, func(c *cursor, _ int) Trial {
		return Trial{Region: c.alpha(8), Section: c.number(1), Stage: c.number(1), Release: c.version()}
	})
}
