package record

import (
	"fmt"
	"strings"
)

const digits = "0123456789"

func isDigits(s string) bool { return strings.Trim(s, digits) == "" }

func isKVNR(s string) bool { return len(s) == 10 && 'A' <= s[0] && s[0] <= 'Z' && isDigits(s[1:]) }

// validKVNR weighs the letter, as two digits, and the next eight by 1, 2, 1, …
func validKVNR(s string) bool {
	return isKVNR(s) && checkDigit(fmt.Sprintf("%02d%s", s[0]-'A'+1, s[1:9]), 1) == s[9]
}

// validIK weighs digits 3 to 8 by 2, 1, 2, …
func validIK(s string) bool {
	return len(s) == 9 && isDigits(s) && checkDigit(s[2:8], 2) == s[8]
}

func checkDigit(number string, weight int) byte {
	sum := 0
	for _, digit := range number {
		product := int(digit-'0') * weight
		sum += product/10 + product%10
		weight = 3 - weight
	}
	return digits[sum%10]
}

// isTestKVNR looks for four equal digits in a row, which no real number has
// (gemSpec_Karten_Fach_TIP 4.3). gematik's own test cards use "?0000nnnnP".
func isTestKVNR(s string) bool {
	for _, digit := range digits {
		if isKVNR(s) && strings.Contains(s[1:9], strings.Repeat(string(digit), 4)) {
			return true
		}
	}
	return false
}
