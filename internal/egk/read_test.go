package egk_test

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"egk/internal/apdu"
	"egk/internal/cardimage"
	"egk/internal/dev/testcard"
	"egk/internal/egk"
	"egk/internal/emulator"
)

// connect returns a card, and the commands that it has been sent.
func connect(img *cardimage.Image, link egk.Link) (*egk.Card, *[]string) {
	card, sent := emulator.New(img), new([]string)
	link.Transmitter = apdu.TransmitFunc(func(command []byte) ([]byte, error) {
		*sent = append(*sent, fmt.Sprintf("%X", command))
		return card.Transmit(command)
	})
	return egk.NewCard(link), sent
}

func TestSequences(t *testing.T) {
	const (
		root = "00A4040C07D2760001448000 00B09D0000 00B0910000 "
		hca  = "00A4040C06D27600000102 00B08C0019 "
	)
	for name, test := range map[string]struct {
		img  *cardimage.Image
		link egk.Link
		want string
		err  error
	}{
		"G2":    {testcard.Get("g2"), egk.Link{}, root + "00B0820000 " + hca + "00B08100000352 00B082000004E2", nil},
		"G2.1":  {testcard.Get("g21"), egk.Link{}, root + "00B0820000 " + hca + "00B08100000352 00B082000004E2", nil},
		"quick": {testcard.Get("g21"), egk.Link{Quick: true}, hca + "00B08100000000 00B08200000000", nil},
		"G1": {testcard.Get("g1"), egk.Link{},
			root + "00B2018400 00B2028400 00B2038400 00B0820000 " + hca + "00B08100000246 00B08200000246 00B0024638", nil},

		"unknown card":   {testcard.Get("unknown-card"), egk.Link{}, root, egk.ErrUnknownVersion},
		"blocked":        {testcard.Get("blocked"), egk.Link{Quick: true}, "00A4040C06D27600000102", egk.ErrBlocked},
		"open":           {testcard.Get("open"), egk.Link{Quick: true}, hca, egk.ErrUpdateInterrupted},
		"unknown schema": {testcard.Get("unknown-schema"), egk.Link{Quick: true}, hca, egk.ErrUnknownVersion},
		"SMC-B":          {testcard.Get("smcb"), egk.Link{}, "00A4040C07D2760001448000 00B201F400", egk.ErrNotInsurance},
	} {
		card, sent := connect(test.img, test.link)
		if _, err := card.Read(false); !errors.Is(err, test.err) || !slices.Equal(*sent, strings.Fields(test.want)) {
			t.Errorf("%s: %v\n got %v\nwant [%s]", name, err, *sent, test.want)
		}
	}
}

func TestNeverAsksForMoreThanEFATRAllows(t *testing.T) {
	for _, size := range []int{34, 200, 258, 259, 564, 1033} {
		img := testcard.Set(testcard.Get("full"), "ATR", testcard.Hex(fmt.Sprintf("E008 0202%04X 0202%04[1]X", size)))
		card, sent := connect(img, egk.Link{})
		if _, err := card.Read(false); err != nil {
			t.Fatal(err)
		}
		dump, err := card.Dump()
		if err != nil || (dump.Digest() != img.Digest(egk.Lookup("NFD").Path()) && dump.Digest() != img.Digest()) {
			t.Errorf("size %d: the dump differs from the card, %v", size, err)
		}
		for _, digits := range (*sent)[2:] {
			if command, _ := apdu.Parse(testcard.Hex(digits)); command.Ins == apdu.InsReadBinary && command.Ne > size-2 {
				t.Errorf("size %d: %s", size, digits)
			}
		}
	}
}

func TestOddRootFilesDoNotStopARead(t *testing.T) {
	for name, content := range map[string][]byte{
		"ATR": nil, "atr": {0xE0, 0x7F, 0x02}, "EF.ATR": {}, "GDO": nil, "gdo": {0x5A, 0x01, 0x00}, "Version": nil,
	} {
		img := testcard.Set(testcard.Get("g21"), name, content)
		card, _ := connect(img, egk.Link{})
		read, err := card.Read(false)
		if err != nil || !bytes.Equal(read.Files[egk.FileVD.Path()].Data, img.Files[egk.FileVD.Path()].Data) {
			t.Errorf("%s as %X: %v", name, content, err)
		}
	}
}

func TestGenerations(t *testing.T) {
	for versions, want := range map[string]egk.Generation{
		"0030000000 0030000000 0030000002": egk.G1,
		"0030000000 0030000001 0030000003": egk.G1plus,
		"0040000000 0040000000 0040000000": egk.G2,
		"0030000000 0030000002 0030000003": "",
		"EF05C103040302":                   egk.G2,
		"EF05C103040400":                   egk.G21,
		"EF05C103050000":                   egk.G3,
		"EF05C103060000":                   "",
	} {
		file := "Version"
		if versions[:2] == "EF" {
			file = "Version2"
		}
		got, err := egk.GenerationOf(testcard.Set(&cardimage.Image{}, file, testcard.Hex(versions)))
		if got != want || errors.Is(err, egk.ErrUnknownVersion) != (want == "") {
			t.Errorf("%s: got %q, %v; want %q", versions, got, err, want)
		}
	}
}

// An image with such a record would not open again.
func TestOverlongRecordIsRefused(t *testing.T) {
	for _, status := range []apdu.Status{apdu.OK, apdu.Corrupt} {
		emulated := emulator.New(testcard.Get("g1"))
		card := egk.NewCard(egk.Link{Transmitter: apdu.TransmitFunc(func(command []byte) ([]byte, error) {
			if command[1] == apdu.InsReadRecord {
				return apdu.Response{Data: make([]byte, 257), Status: status}.Bytes(), nil
			}
			return emulated.Transmit(command)
		})})
		_, err := card.Read(true)
		if kept := card.Image().Files[egk.FileVersion.Path()].Records; !errors.Is(err, apdu.ErrTransmission) || kept != nil {
			t.Errorf("%v: %d records kept, %v", status, len(kept), err)
		}
	}
}

func TestPIN(t *testing.T) {
	for _, digits := range []string{"", "12345", "123456789", "12345a", "１２３４５６", "123 456"} {
		if _, err := egk.ParsePIN(digits); !errors.Is(err, egk.ErrPINForm) {
			t.Errorf("%q: got %v, want %v", digits, err, egk.ErrPINForm)
		}
	}
	pin, _ := egk.ParsePIN("123456")
	for _, test := range []struct {
		status      apdu.Status
		force, sent bool
	}{
		{0x63C3, false, true}, {0x63C2, false, true}, {0x63C1, false, false}, {0x63C1, true, true}, {0x63C0, true, false},
		{apdu.OK, false, false}, {apdu.PINDisabled, false, false}, {apdu.PINTransport, true, false}, {0x6A88, true, false},
	} {
		img := testcard.Get("g21")
		img.PINStatus = test.status
		card, sent := connect(img, egk.Link{})
		// The emulator takes no PIN, so only a card that is open already gives no error.
		if err := card.Unlock(pin, test.force); (err == nil) != egk.PINStatus(test.status).Open() {
			t.Errorf("%04X: got %v, want success only where the PIN is open", uint16(test.status), err)
		}
		want := []string{"00A4040C07D2760001448000", "80200002"}
		if test.sent {
			want = append(want, "00B0820000", "002000020826123456FFFFFFFF") // a contactless card would deny the first
		}
		if !slices.Equal(*sent, want) || card.NeedsReset(nil) != test.sent {
			t.Errorf("%04X, force %v: sent %v", uint16(test.status), test.force, *sent)
		}
	}
}

// A card may refuse its serial number, so that alone would not show a swap.
func TestFingerprintCoversThePerson(t *testing.T) {
	first, _ := connect(testcard.Get("g21"), egk.Link{})
	second, _ := connect(testcard.Edited("Käthe", "Jörg"), egk.Link{})
	a, errFirst := first.Fingerprint()
	b, errSecond := second.Fingerprint()
	if a == b || errFirst != nil || errSecond != nil {
		t.Errorf("got %v, %v, %v, %v; want two that differ, and no error", a, b, errFirst, errSecond)
	}
}

// FuzzCard lets the fuzzer play the card: every sequence must end.
func FuzzCard(f *testing.F) {
	var script []byte
	for _, e := range testcard.AnnexB1()[2:10] {
		script = append(append(script, byte(len(e.Answer))), e.Answer...)
	}
	f.Add(script, false, false)
	f.Add([]byte{3, 0x60, 0x90, 0x00}, true, true)
	f.Fuzz(func(t *testing.T, script []byte, memory, mobile bool) {
		rest := script
		link := egk.Link{Memory: memory, Transmitter: apdu.TransmitFunc(func(command []byte) ([]byte, error) {
			reading := []byte{apdu.InsSelect, apdu.InsReadBinary, apdu.InsReadOn, apdu.InsReadRecord, apdu.InsGetResponse}
			if !slices.Contains(reading, command[1]) && command[0] != apdu.ClassGematik {
				t.Fatalf("sent %X", command)
			}
			if len(rest) == 0 {
				return nil, apdu.ErrRemoved
			}
			answer := rest[1:min(len(rest), 1+int(rest[0]))]
			rest = rest[1+len(answer):]
			return answer, nil
		})}
		var card egk.Medium = egk.NewCard(link)
		if mobile {
			card = egk.NewStored(link)
		}
		if img, err := card.Read(true); (img == nil) == (err == nil) {
			t.Errorf("got %v and %v", img, err)
		}
		rest = script
		_, _ = card.Dump()
	})
}
