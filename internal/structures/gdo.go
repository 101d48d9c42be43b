package structures

// GDO is EF.GDO, the card's serial number (gemSpec_Karten_Fach_TIP 2.5).
type GDO struct {
	ICCSN    string `json:"iccsn"`
	Industry string `json:"industry"`
	Country  string `json:"country"`
	Issuer   string `json:"issuer"`
	Serial   string `json:"serial"`
}

// ParseGDO decodes EF.GDO.
func ParseGDO(data []byte) (GDO, error) {
	c := cursor{rest: data}
	n := upperHex(c.expect(0x5A))
	if len(n) != 20 {
		c.fail("the ICCSN is not 10 bytes long")
		return GDO{}, c.err
	}
	return GDO{ICCSN: n, Industry: n[:2], Country: n[2:5], Issuer: n[5:10], Serial: n[10:]}, nil
}
