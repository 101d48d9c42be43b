package structures

import "time"

// Date is an ISO date that may be partial: 1988-04-30, 1988-04 or 1988.
type Date string

// parseDate converts YYYYMMDD, in which 00 stands for an unknown day or month.
// No date and all zeros are valid and give "".
func parseDate(s string) (Date, bool) {
	if s == "" || s == "00000000" {
		return "", true
	}
	if len(s) != 8 || !allDigits(s) || s[:4] == "0000" {
		return "", false
	}
	iso := s[:4] + "-" + s[4:6] + "-" + s[6:]
	switch {
	case s[4:6] == "00":
		iso = iso[:4]
	case s[6:] == "00":
		iso = iso[:7]
	}
	if _, err := time.Parse(time.DateOnly[:len(iso)], iso); err != nil {
		return "", false
	}
	return Date(iso), true
}

// parseDayFirst converts DDMMYYYY.
func parseDayFirst(s string) (Date, bool) {
	if len(s) != 8 {
		return "", s == ""
	}
	return parseDate(s[4:] + s[2:4] + s[:2])
}

// DayFirst returns DDMMYYYY, with zeros for what is unknown.
func (d Date) DayFirst() string {
	if d == "" {
		return ""
	}
	full := string(d) + "-00-00"
	return full[8:10] + full[5:7] + full[:4]
}

// DateOf returns the day of t, in t's own zone.
func DateOf(t time.Time) Date { return Date(t.Format(time.DateOnly)) }

// Before reports whether all of the date lies before all of another.
func (d Date) Before(other Date) bool {
	known := min(len(d), len(other))
	return d[:known] < other[:known]
}

// date reads YYYYMMDD in BCD.
func (c *cursor) date() Date {
	d, ok := parseDate(c.bcd(4))
	if !ok {
		c.fail("a date is not in the calendar")
	}
	return d
}

const timestampLayout = "20060102150405"

// timestamp reads YYYYMMDDhhmmss in UTC (gemSpec_Karten_Fach_TIP Tabelle 6).
func (c *cursor) timestamp() (t time.Time, ok bool) {
	text := c.alpha(14)
	if text == "" || text == "00000000000000" {
		return time.Time{}, true
	}
	t, err := time.Parse(timestampLayout, text)
	return t, err == nil
}
