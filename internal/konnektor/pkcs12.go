package konnektor

// Konnektors export a .p12 file in BER, with lengths left open and strings in pieces.
// go-pkcs12 takes only DER, so this file changes the encoding, and nothing else.

import (
	"bytes"
	"crypto"
	"crypto/hmac"
	"encoding/binary"
	"math/big"
	"slices"
	"unicode/utf16"
)

// Identifiers of PKCS #7 and of hashes, as they are encoded.
const oidData = "\x2A\x86\x48\x86\xF7\x0D\x01\x07\x01"

var macHashes = map[string]crypto.Hash{
	"\x2B\x0E\x03\x02\x1A":                 crypto.SHA1,
	"\x60\x86\x48\x01\x65\x03\x04\x02\x01": crypto.SHA256,
	"\x60\x86\x48\x01\x65\x03\x04\x02\x03": crypto.SHA512,
}

// Bounds that keep a file from holding egk up for long. A Konnektor's has a few
// thousand bytes, and as many iterations.
const (
	maxFile       = 64 << 10
	maxIterations = 1_000_000
)

// asDER converts a .p12 file (RFC 7292 4). Its MAC covers the content's bytes as they
// were, so that is checked, and then made anew.
func asDER(file []byte, password string) ([]byte, error) {
	if len(file) > maxFile {
		return nil, ErrNoPKCS12
	}
	pfx, _, ok := parseBER(file, 0)
	content := pfx.at(1, 1, 0)
	if !ok || content == nil {
		return nil, ErrNoPKCS12
	}
	original := content.value
	if !pfx.normalise(0) {
		return nil, ErrNoPKCS12
	}
	mac, salt, algorithm := pfx.at(2, 0, 1), pfx.at(2, 1), pfx.at(2, 0, 0, 0)
	if bytes.Equal(original, content.value) || mac == nil || salt == nil || algorithm == nil {
		return pfx.der(), nil
	}
	hash, known := macHashes[string(algorithm.value)]
	if !known {
		return nil, ErrNoPKCS12
	}
	key := macKey(hash, password, salt.value, max(min(pfx.at(2, 2).number(), maxIterations), 1))
	sum := func(data []byte) []byte {
		h := hmac.New(hash.New, key)
		h.Write(data)
		return h.Sum(nil)
	}
	if !hmac.Equal(sum(original), mac.value) {
		return nil, ErrWrongPassword
	}
	mac.value = sum(content.value)
	return pfx.der(), nil
}

// normalise converts what is hidden from the parser: the structures inside strings of
// plain data, and encrypted content in pieces. It reports false for a file to refuse.
func (n *node) normalise(depth int) bool {
	first := n.at(0)
	holdsData := first != nil && first.tag == tagOID && string(first.value) == oidData
	if inner := n.at(1, 0); holdsData && inner != nil && n.at(1).tag == tagExplicit {
		parsed, _, ok := parseBER(inner.value, depth)
		if !ok || !parsed.normalise(depth+1) {
			return false
		}
		inner.value = parsed.der()
		return true
	}
	if encrypted := n.at(2); holdsData && encrypted != nil && encrypted.tag == tagExplicit {
		encrypted.join()
	}
	// A count of iterations always follows its salt.
	for i, child := range n.children {
		if i > 0 && n.children[i-1].tag == tagOctets && child.number() > maxIterations || !child.normalise(depth+1) {
			return false
		}
	}
	return true
}

// number returns an INTEGER's value, or more than maxIterations, or 0 for anything else.
func (n *node) number() int {
	if n == nil || n.tag != tagInteger {
		return 0
	}
	if len(n.value) > 3 {
		return maxIterations + 1
	}
	return int(new(big.Int).SetBytes(n.value).Int64())
}

// macKey is RFC 7292 B.2 for a key of one hash's length, which needs only one round.
func macKey(hash crypto.Hash, password string, salt []byte, iterations int) []byte {
	const forMAC = 3
	h := hash.New()
	block := h.BlockSize()
	toBlocks := func(data []byte) []byte {
		size := (len(data) + block - 1) / block * block
		return bytes.Repeat(data, block+1)[:size]
	}
	var wide []byte
	for _, unit := range utf16.Encode([]rune(password + "\x00")) {
		wide = binary.BigEndian.AppendUint16(wide, unit)
	}
	key := slices.Concat(bytes.Repeat([]byte{forMAC}, block), toBlocks(salt), toBlocks(wide))
	for range iterations {
		h.Reset()
		h.Write(key)
		key = h.Sum(nil)
	}
	return key
}
