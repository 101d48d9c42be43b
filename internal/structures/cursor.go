package structures

import (
	"bytes"
	"encoding/hex"
	"slices"
	"strings"

	"egk/internal/structures/xmldoc"
)

// cursor reads the data types of gemSpec_Karten_Fach_TIP Tabelle 1. After its
// first failure it returns zero values, so a layout checks err once, at its end.
type cursor struct {
	rest []byte
	err  error
}

func (c *cursor) fail(format string, args ...any) {
	if c.err == nil {
		c.err = damaged(format, args...)
	}
	c.rest = nil
}

func (c *cursor) bytes(n int) []byte {
	if n > len(c.rest) {
		c.fail("cut short: %d bytes are expected where %d are left", n, len(c.rest))
		return nil
	}
	taken := c.rest[:n:n]
	c.rest = c.rest[n:]
	return taken
}

// number reads BINÄR of up to three bytes, which fits an int on every platform.
func (c *cursor) number(n int) (value int) {
	for _, b := range c.bytes(n) {
		value = value<<8 | int(b)
	}
	return value
}

// alpha reads ALPHA: ISO 8859-15, ended by a zero or padded with spaces.
func (c *cursor) alpha(n int) string {
	text, _, _ := bytes.Cut(c.bytes(n), []byte{0})
	return strings.TrimRight(xmldoc.Latin9(text), " ")
}

// hex reads an identifier; one that is all zero is unused and comes back empty.
func (c *cursor) hex(n int) string {
	b := c.bytes(n)
	if allZero(b) {
		return ""
	}
	return upperHex(b)
}

func (c *cursor) bcd(n int) string {
	digits := hex.EncodeToString(c.bytes(n))
	if !allDigits(digits) {
		c.fail("a BCD number holds a digit above 9")
		return ""
	}
	return digits
}

// records decodes fixed-size records, leaving out the unused, which are all zero.
func records[T any](data []byte, size int, decode func(c *cursor, number int) T) (Records[T], error) {
	out := Records[T]{Records: []T{}}
	if len(data)%size != 0 {
		return out, damaged("%d bytes are not a whole number of records of %d", len(data), size)
	}
	number := 0
	for record := range slices.Chunk(data, size) {
		number++
		if number > maxRecords {
			return out, damaged("more than %d records", maxRecords)
		}
		if allZero(record) {
			continue
		}
		c := cursor{rest: record}
		out.Records = append(out.Records, decode(&c, number))
		if c.err != nil {
			return out, c.err
		}
	}
	return out, nil
}

// maxRecords is all that READ RECORD can address.
const maxRecords = 254

// Records is a file of records.
type Records[T any] struct {
	Records []T `json:"records"`
}

func allZero(b []byte) bool { return len(bytes.TrimLeft(b, "\x00")) == 0 }

func allDigits(s string) bool { return strings.Trim(s, "0123456789") == "" }

func upperHex(b []byte) string { return strings.ToUpper(hex.EncodeToString(b)) }

func xor(b []byte) (sum byte) {
	for _, octet := range b {
		sum ^= octet
	}
	return sum
}
