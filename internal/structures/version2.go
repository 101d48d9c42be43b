package structures

// Version2 is EF.Version2 (gemSpec_Karten_Fach_TIP Tabelle 4). The layouts are
// the versions of the rules by which those files are filled.
type Version2 struct {
	Layout            Version `json:"layout,omitzero"`
	ObjectSystemType  Version `json:"object_system_product_type"`
	ObjectSystem      Product `json:"object_system,omitzero"`
	GDOLayout         Version `json:"gdo_layout,omitzero"`
	ATRLayout         Version `json:"atr_layout,omitzero"`
	KeyInfoLayout     Version `json:"key_info_layout,omitzero"`
	EnvironmentLayout Version `json:"environment_settings_layout,omitzero"`
	LoggingLayout     Version `json:"logging_layout,omitzero"`
}

// ParseVersion2 decodes EF.Version2, whose objects may come in any order.
func ParseVersion2(data []byte) (Version2, error) {
	c := cursor{rest: data}
	list := c.children(c.expect(0xEF))
	version := func(tag int) Version { return binaryVersion(find(list, tag)) }
	if version(0xC1) == (Version{}) {
		c.fail("the object system's version is missing")
	}
	return Version2{
		Layout:            version(0xC0),
		ObjectSystemType:  version(0xC1),
		ObjectSystem:      parseProduct(find(list, 0xC2)),
		EnvironmentLayout: version(0xC3),
		GDOLayout:         version(0xC4),
		ATRLayout:         version(0xC5),
		KeyInfoLayout:     version(0xC6),
		LoggingLayout:     version(0xC7),
	}, c.err
}
