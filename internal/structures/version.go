package structures

// Versions is EF.Version (gemLF_Impl_eGK Tabelle 4). Its fourth record is reserved.
type Versions struct {
	COS          Version `json:"cos"`
	ObjectSystem Version `json:"object_system"`
	Storage      Version `json:"storage_structures"`
}

// ParseVersions decodes the records of EF.Version, one after the other.
func ParseVersions(data []byte) (Versions, error) {
	c := cursor{rest: data}
	v := Versions{COS: c.version(), ObjectSystem: c.version(), Storage: c.version()}
	return v, c.err
}
