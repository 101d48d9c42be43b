package cardimage

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"testing"
)

// version1 has every key of format version 1. Every later egk must open it.
const version1 = `{
 "format": "egk-image",
 "version": 1,
 "atr": "3B00",
 "root_aid": "D2760001448000",
 "files": {
  "DF.HCA/EF.PD": "",
  "MF/EF.GDO": "5A0A",
  "MF/EF.Version": [
   "0040",
   "",
   "0041"
  ]
 },
 "memory": "60",
 "deactivated": [
  "DF.HCA"
 ],
 "refused": {
  "DF.HCA/EF.GVD": "6982"
 },
 "pin_status": "63C3",
 "mobile": true,
 "quick": true,
 "skipped": [
  "DF.HCA/EF.VD"
 ]
}
`

func known(path string) bool { return strings.Contains(path, "/EF.") }

func TestVersion1OpensWhole(t *testing.T) {
	img, err := Parse([]byte(version1), known)
	if err != nil {
		t.Fatal(err)
	}
	if again, err := img.Marshal(); err != nil || string(again) != version1 {
		t.Errorf("got %s, %v; want %s", again, err, version1)
	}
	if f := img.Files["MF/EF.Version"]; f.Hidden() != 1 || fmt.Sprintf("%X", f.Bytes()) != "004000000041" {
		t.Errorf("records: %+v", f)
	}
	// transfer finds an earlier release's files by this.
	if got := fmt.Sprintf("%.8x", img.Digest("MF/EF.GDO")); got != "f53fef24dfabf8bb" {
		t.Errorf("the digest has changed: %s", got)
	}
}

func TestUnknownKeysAndFilesAreIgnored(t *testing.T) {
	img, err := Parse(
		[]byte(
			`{"format":"egk-image","version":1.0,"note":[1],"root_aid":"d2 76","files":{"other":{"a":1},"MF/EF.GDO":"5a\n0a"}}`,
		),
		known,
	)
	if err != nil || len(img.Files) != 1 || img.Files["MF/EF.GDO"].Data.String() != "5A0A" {
		t.Errorf("got %+v, %v; want only EF.GDO, with 5A0A", img, err)
	}
}

func TestBadImages(t *testing.T) {
	const start = `{"format":"egk-image","version":1,"root_aid":"D2",`
	for text, want := range map[string]error{
		``:                                   ErrInvalid,
		`Secret`:                             ErrInvalid,
		`{"person":"Secret"}`:                ErrInvalid,
		`{"format":"egk-image"}`:             ErrInvalid,
		`{"format":"egk-image","version":1}`: ErrInvalid,
		`{"format":"egk-image","version":2,"files":"Secret"}`:                   ErrNewer,
		start + `"files":{"MF/EF.GDO":"Secret"}}`:                               ErrInvalid,
		start + `"files":{"MF/EF.GDO":7}}`:                                      ErrInvalid,
		start + `"refused":{"MF/EF.GDO":"Secret"}}`:                             ErrInvalid,
		start + `"files":{"MF/EF.DIR":[` + strings.Repeat(`"",`, 254) + `""]}}`: ErrInvalid,
	} {
		if _, err := Parse([]byte(text), known); !errors.Is(err, want) || strings.Contains(err.Error(), "Secret") {
			t.Errorf("%.80s: got %v, want %v, which quotes no data", text, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(version1))
	f.Fuzz(func(t *testing.T, data []byte) {
		img, err := Parse(data, known)
		if err != nil {
			return
		}
		saved, _ := img.Marshal()
		img, err = Parse(saved, known)
		if err != nil {
			t.Fatalf("%s: %v", saved, err)
		}
		if again, _ := img.Marshal(); !bytes.Equal(saved, again) {
			t.Errorf("%s became %s", saved, again)
		}
	})
}
