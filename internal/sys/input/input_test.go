package input

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"
)

func wide(s string, littleEndian bool) (out []byte) {
	for _, unit := range utf16.Encode([]rune(s)) {
		pair := []byte{byte(unit >> 8), byte(unit)}
		if littleEndian {
			slices.Reverse(pair)
		}
		out = append(out, pair...)
	}
	return out
}

var notations = [][]byte{
	[]byte("\x5A\x02\xFB\xFF"),
	[]byte("5A02FBFF"),
	[]byte("5a 02\r\nfb ff\r\n\x1A"),
	[]byte("5A:02:FB:FF"),
	[]byte("5A-02-FB-FF"),
	[]byte("0x5A, 0x02,\n0xFB, 0xFF"),
	[]byte("5A0\n2FBFF"),
	[]byte("'5A\u00A002 FB FF'"),
	[]byte("5A 02 FB FF 90 00\n"),
	[]byte("5A 02 FB FF 62\n82\n"),
	[]byte("5A 02 90 00\nFB FF 62 82\n"),
	[]byte("\uFEFF5A02FBFF"),
	[]byte("WgL7\n/w==\n"),
	[]byte("WgL7_w"),
	[]byte("5A \x1B[01;31m02\x1B[m\x1B[K FB FF"),
	wide("\uFEFF5A 02 FB FF\r\n", true),
	wide("\uFEFFWgL7/w==", false),
	wide("5A02FBFF", true),
}

func TestNotations(t *testing.T) {
	for _, data := range notations {
		if readings, err := Readings(data); err != nil || string(readings[0]) != "\x5A\x02\xFB\xFF" {
			t.Errorf("%q: %X, %v", data, readings, err)
		}
	}
}

func TestDataMayEndLikeAStatusWord(t *testing.T) {
	if readings, _ := Readings([]byte("5A029000")); len(readings) != 2 || string(readings[1]) != "\x5A\x02\x90\x00" {
		t.Errorf("got %X", readings)
	}
}

func TestBinaryWithoutControlBytes(t *testing.T) {
	const gdo = "\x5A\x0A\x80\x27\x68\x83\x21\x43\x65\x87\x99\x99"
	if readings, err := Readings([]byte(gdo)); err != nil || string(readings[0]) != gdo {
		t.Errorf("got %X, %v", readings, err)
	}
}

func TestResavedXMLIsUTF8(t *testing.T) {
	const doc = `<?xml version="1.0" encoding="ISO-8859-15"?><a>ü</a>`
	for _, data := range [][]byte{[]byte("\uFEFF" + doc), wide("\uFEFF"+doc, true)} {
		if readings, _ := Readings(data); string(readings[0]) != "\uFEFF"+doc {
			t.Errorf("got %q", readings)
		}
	}
}

func TestRefusals(t *testing.T) {
	for _, text := range []string{"", " \n", "5A0", "not (this)", strings.Repeat("00\n", maxLines+1)} {
		if _, err := Readings([]byte(text)); !errors.Is(err, ErrInvalid) {
			t.Errorf("%.20q: %v", text, err)
		}
	}
	for size, want := range map[int]error{MaxSize: nil, MaxSize + 1: ErrInvalid} {
		if _, err := ReadAll(bytes.NewReader(make([]byte, size))); !errors.Is(err, want) {
			t.Errorf("%d bytes: %v", size, err)
		}
	}
}

func FuzzReadings(f *testing.F) {
	for _, data := range notations {
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		readings, err := Readings(data)
		if err == nil && (len(readings) == 0 || len(readings[0]) > 2*len(data)+len(bom)) {
			t.Errorf("got %X", readings)
		}
	})
}
