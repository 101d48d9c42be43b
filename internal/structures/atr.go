package structures

import "bytes"

// ATR is EF.ATR (gemSpec_Karten_Fach_TIP 2.4; for G1, gemLF_Impl_eGK 3.3.3).
type ATR struct {
	Buffers             Buffers    `json:"buffer_sizes"`
	HistoricalBytes     string     `json:"historical_bytes,omitempty"`
	PreIssuing          PreIssuing `json:"pre_issuing,omitzero"`
	LogicalChannels     int        `json:"logical_channels,omitempty"`
	COSType             Version    `json:"cos_product_type,omitzero"`
	Chip                Product    `json:"chip,omitzero"`
	COS                 Product    `json:"cos,omitzero"`
	ObjectSystem        Product    `json:"initial_object_system,omitzero"`
	PersonalisationType Version    `json:"personalisation_product_type,omitzero"`
	Body                Product    `json:"card_body,omitzero"`
	Personalisation     Product    `json:"personalisation,omitzero"`
	Incomplete          bool       `json:"incomplete,omitempty"` // an object after the sizes is malformed
}

// Buffers are the longest commands and answers that a card takes, in bytes.
// An answer's size includes its status word.
type Buffers struct {
	Command         int `json:"command"`
	Response        int `json:"response"`
	SecuredCommand  int `json:"secured_command,omitempty"`
	SecuredResponse int `json:"secured_response,omitempty"`
}

// PreIssuing names the makers of chip and card (gemSpec_Karten_Fach_TIP, Card-G2-A_3487).
type PreIssuing struct {
	ChipMaker string `json:"chip_maker,omitempty"`
	CardMaker string `json:"card_maker,omitempty"`
	MakerData string `json:"maker_data,omitempty"`
}

// ParseATR decodes EF.ATR. Only the buffer sizes must be sound, as cards in
// the field carry oddly sized objects after them.
func ParseATR(data []byte) (ATR, error) {
	c := cursor{rest: data}
	buffers := c.buffers()
	if c.err != nil {
		return ATR{}, c.err
	}
	list := c.objects()
	atr := ATR{
		Buffers:             buffers,
		COSType:             binaryVersion(find(list, 0xD0)),
		Chip:                parseProduct(find(list, 0xD2)),
		COS:                 parseProduct(find(list, 0xD3)),
		ObjectSystem:        parseProduct(find(list, 0xD4)),
		PersonalisationType: binaryVersion(find(list, 0xD5)),
		Body:                parseProduct(find(list, 0xD6)),
		Personalisation:     parseProduct(find(list, 0xD7)),
		PreIssuing:          parsePreIssuing(find(c.children(find(list, 0x66)), 0x46)), // the G1 form
	}
	atr.setHistoricalBytes(find(list, 0x5F52))
	atr.Incomplete = c.err != nil
	return atr, nil
}

func (c *cursor) buffers() Buffers {
	var sizes [4]int
	list := c.children(c.expect(0xE0))
	if len(list) < 2 {
		c.fail("the buffer sizes are missing")
	}
	for i, o := range list[:min(len(list), len(sizes))] {
		number := cursor{rest: bytes.TrimLeft(o.value, "\x00")}
		if o.tag != 0x02 || len(number.rest) > 3 {
			c.fail("a buffer size is not a number")
			break
		}
		sizes[i] = number.number(len(number.rest))
	}
	return Buffers{sizes[0], sizes[1], sizes[2], sizes[3]}
}

// setHistoricalBytes reads a category byte and COMPACT-TLV objects (ISO 7816-4).
func (atr *ATR) setHistoricalBytes(value []byte) {
	atr.HistoricalBytes = upperHex(value)
	c := cursor{rest: value}
	if category := c.number(1); category == 0x00 && len(c.rest) >= 3 {
		c.rest = c.rest[:len(c.rest)-3] // this category ends in three status bytes
	}
	for len(c.rest) > 0 {
		head := c.number(1)
		switch body := c.bytes(head & 0x0F); {
		case head>>4 == 6:
			atr.PreIssuing = parsePreIssuing(body)
		case head == 0x73 && body != nil:
			atr.LogicalChannels = int(body[2]&0x07) + 1
		}
	}
}

func parsePreIssuing(value []byte) PreIssuing {
	c := cursor{rest: value}
	p := PreIssuing{ChipMaker: upperHex(c.bytes(1)), CardMaker: c.alpha(5)}
	p.MakerData = upperHex(c.rest)
	return p
}
