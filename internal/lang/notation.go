package lang

import (
	"slices"
	"strings"
	"time"
)

// Date is an ISO date, which may lack its day, or its day and month.
type Date string

// DateOf returns the day of a moment.
func DateOf(t time.Time) Date { return Date(t.Format(time.DateOnly)) }

// In writes 1979-03-14 as 14.03.1979 in German, and 1979-03 as 03.1979.
func (d Date) In(l Language) string {
	if l == English {
		return string(d)
	}
	parts := strings.Split(string(d), "-")
	slices.Reverse(parts)
	return strings.Join(parts, ".")
}

// Time writes a moment to the minute: in English in UTC, as the data formats
// do, and in German in the local zone.
func (l Language) Time(t time.Time) string {
	if l == English {
		return t.UTC().Format("2006-01-02 15:04 UTC")
	}
	return t.Local().Format("02.01.2006, 15:04 Uhr")
}

// Decimal writes a number such as 95.5 with the language's decimal mark.
func (l Language) Decimal(number string) string {
	if l == English {
		return number
	}
	return strings.Replace(number, ".", ",", 1)
}
