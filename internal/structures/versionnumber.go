package structures

import (
	"fmt"
	"slices"
	"strconv"
)

// Version is a version number: major, minor, revision.
type Version [3]int

func (v Version) String() string { return fmt.Sprintf("%d.%d.%d", v[0], v[1], v[2]) }

// MarshalText writes the dotted form.
func (v Version) MarshalText() ([]byte, error) { return []byte(v.String()), nil }

// Compare returns -1, 0 or 1 as v is lower than, equal to or higher than other.
func (v Version) Compare(other Version) int { return slices.Compare(v[:], other[:]) }

// version reads XXXYYYZZZZ in BCD (gemLF_Impl_eGK Tabelle 4).
func (c *cursor) version() (v Version) {
	if digits := c.bcd(5); digits != "" {
		for i, part := range []string{digits[:3], digits[3:6], digits[6:]} {
			v[i], _ = strconv.Atoi(part) // bcd has checked the digits
		}
	}
	return v
}

// binaryVersion converts three octets (gemSpec_Karten_Fach_TIP, Card-G2-A_3479).
// Any other size gives the zero Version.
func binaryVersion(b []byte) Version {
	if len(b) != 3 {
		return Version{}
	}
	return Version{int(b[0]), int(b[1]), int(b[2])}
}
