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
	[]byte("00000000: 5a02 fbff                                Z...\n"),
	[]byte("$ hexdump -C f\n00000000  5a 02 fb ff              |Z...|\n00000004\n"),
	[]byte("0000000 025a fffb\n0000004\n"),
	[]byte("5A 02 FB FF Z..."),
	[]byte("unsigned char f_bin[] = {\n  0x5a, 0x02, /* length */ 0xfb, 0xff // end\n};\nunsigned int f_bin_len = 4;\n"),
	[]byte("byte[] f = new byte[] {(byte) 0x5A, 2, (byte)0xFB, -1};"),
	[]byte("[90, 2, -5, -1]"),
	[]byte("90, 2, 251, 255"),
	[]byte("([90, 2, 251, 255], 144, 0)"),
	[]byte("['0x5a', '0x2', '0xfb', '0xff']"),
	[]byte("[5A, 02, FB, FF]"),
	[]byte("[90 2 251 255 144 0]"),
	[]byte(`b'Z\x02\xfb\xff'`),
	[]byte(`bytearray(b"Z\x02\xfb\xff")`),
	[]byte("char f[] = \"\\x5a\\x02\"\n  \"\\xfb\\xff\";"),
	[]byte("5A \x1B[01;31m02\x1B[m\x1B[K FB FF"),
	wide("\uFEFF5A 02 FB FF\r\n", true),
	wide("\uFEFFWgL7/w==", false),
	wide("5A02FBFF", true),
}

func TestNotations(t *testing.T) {
	for _, data := range notations {
		if readings, err := Readings(data); err != nil || string(readings[0]) != "\x5A\x02\xFB\xFF" {
			t.Errorf("%q: got %X, %v; want 5A02FBFF", data, readings, err)
		}
	}
}

// The last row's text looks like hex, and two rows are alike.
func TestDumps(t *testing.T) {
	want := "\x01\x62\x1F\x8B 0123|456789\xE4" + strings.Repeat("\x00", 48) + "CAFE12"
	for name, dump := range map[string]string{
		"xxd -a": `00000000: 0162 1f8b 2030 3132 337c 3435 3637 3839  .b.. 0123|456789
00000010: e400 0000 0000 0000 0000 0000 0000 0000  ................
00000020: 0000 0000 0000 0000 0000 0000 0000 0000  ................
*
00000040: 0043 4146 4531 32                        .CAFE12`,
		"hexdump -C, its spaces collapsed": `00000000 01 62 1f 8b 20 30 31 32 33 7c 34 35 36 37 38 39 |.b.. 0123|456789|
00000010 e4 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 |................|
00000020 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 |................|
*
00000040 00 43 41 46 45 31 32 |.CAFE12|
00000047`,
		"hexdump": `0000000 6201 8b1f 3020 3231 7c33 3534 3736 3938
0000010 00e4 0000 0000 0000 0000 0000 0000 0000
0000020 0000 0000 0000 0000 0000 0000 0000 0000
*
0000040 4300 4641 3145 0032
0000047`,
		"od -t x1": `0000000 01 62 1f 8b 20 30 31 32 33 7c 34 35 36 37 38 39
0000020 e4 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00
0000040 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00
*
0000100 00 43 41 46 45 31 32
0000107`,
		"Format-Hex": `           Path: C:\pd.bin

           00 01 02 03 04 05 06 07 08 09 0A 0B 0C 0D 0E 0F

00000000   01 62 1F 8B 20 30 31 32 33 7C 34 35 36 37 38 39  .b.‹ 0123|456789
00000010   E4 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00  ä...............
00000020   00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00  ................
00000030   00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00  ................
00000040   00 43 41 46 45 31 32                             .CAFE12`,
		"OpenSC": `01 62 1F 8B 20 30 31 32 33 7C 34 35 36 37 38 39 .b.. 0123|456789
E4 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 ................
00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 ................
00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 ................
00 ` + ".\n43 41 46 45 31 32 CAFE12",
	} {
		if readings, err := Readings([]byte(dump)); err != nil || string(readings[0]) != want {
			t.Errorf("%s: got %q, %v; want %q", name, readings, err, want)
		}
		if lines := strings.SplitAfter(dump, "\n"); name != "OpenSC" {
			gap := strings.Join(slices.Delete(lines, len(lines)-3, len(lines)-2), "")
			_, err := Readings([]byte(strings.Replace(gap, "*", "", 1)))
			if err == nil || !strings.Contains(err.Error(), "line ") {
				t.Errorf("%s without a line: %v", name, err)
			}
		}
	}
}

func TestDataMayEndLikeAStatusWord(t *testing.T) {
	if readings, _ := Readings([]byte("5A029000")); len(readings) != 2 || string(readings[1]) != "\x5A\x02\x90\x00" {
		t.Errorf("got %X, want two readings, the second with 9000", readings)
	}
}

func TestBinaryWithoutControlBytes(t *testing.T) {
	const gdo = "\x5A\x0A\x80\x27\x68\x83\x21\x43\x65\x87\x99\x99"
	if readings, err := Readings([]byte(gdo)); err != nil || string(readings[0]) != gdo {
		t.Errorf("got %X, %v; want %X", readings, err, gdo)
	}
}

func TestResavedXMLIsUTF8(t *testing.T) {
	const doc = `<?xml version="1.0" encoding="ISO-8859-15"?><a>ü</a>`
	for _, data := range [][]byte{[]byte("\uFEFF" + doc), wide("\uFEFF"+doc, true)} {
		if readings, _ := Readings(data); string(readings[0]) != "\uFEFF"+doc {
			t.Errorf("got %q, want the document with its BOM", readings)
		}
	}
}

func TestRefusals(t *testing.T) {
	for _, text := range []string{"", " \n", "5A0", "not (this)", "[1, 256]", `b'\x0'`, strings.Repeat("00\n", maxLines+1)} {
		if _, err := Readings([]byte(text)); !errors.Is(err, ErrInvalid) {
			t.Errorf("%.20q: got %v, want %v", text, err, ErrInvalid)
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
		if err == nil && (len(readings) == 0 || len(readings[0]) > max(2*len(data)+len(bom), 2*maxBytes)) {
			t.Errorf("got %X, want a reading of a bounded size", readings)
		}
	})
}
