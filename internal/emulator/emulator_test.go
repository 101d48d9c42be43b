package emulator_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"egk/internal/apdu"
	"egk/internal/cardimage"
	"egk/internal/dev/testcard"
	"egk/internal/egk"
	"egk/internal/emulator"
)

// The status words are those of gemLF_Impl_eGK 5.4.
func TestAnswers(t *testing.T) {
	const selectHCA = "00A4040C06D27600000102 9000 "
	corrupt := testcard.Get("g21")
	corrupt.Refuse(egk.FileGDO.Path(), apdu.Corrupt)
	for name, test := range map[string]struct {
		img      *cardimage.Image
		dialogue string
	}{
		"ends of a file":    {testcard.Get("g21"), "00B0820002 5A0A9000 00B0000A00 47119000 00B0000A03 47116282 00B0000C01 6B00"},
		"nothing selected":  {testcard.Get("g21"), "00B0000001 6986 00A4020C022F02 9000 00B0000001 5A9000"},
		"files of a folder": {testcard.Get("g21"), "00B08C0001 6A82 " + selectHCA + "00B08C0001 309000 00B09D0001 6A82"},
		"records":           {testcard.Get("full"), selectHCA + "00B2023400 6287 00B2043400 6A83 00B0860001 6981"},
		"refused":           {testcard.Get("g21"), "00A4040C06D27600014407 9000 00B0900001 6982"},
		"marked corrupt":    {corrupt, "00B0820002 5A0A6281"},
		"blocked":           {testcard.Get("blocked"), "00A4040C06D27600000102 6283 00B0810001 6982"},
		"beyond its buffer": {testcard.Get("g1"), selectHCA + "00B08200000000 6700 00B08200000247 6700"},
		"another card's AID": {
			testcard.Get("hba"), "00A4040C07D2760001448000 6A82 00A4040C06D27600000102 6A82 00A4040C06D27600014601 9000",
		},
		"KVK": {testcard.Get("kvk"), "00A4040C06D27600000102 6A82 00A4040006D27600000101 9000 00B0000002 A2139000"},
		"it only reads": {
			testcard.Get("g21"), "000E0000 6D00 00D6820001FF 6D00 002000020826123456FFFFFFFF 6D00 80200002 63C3 A0B0000001 6E00 00B0 6700",
		},
	} {
		card := emulator.New(test.img)
		for words := strings.Fields(test.dialogue); len(words) > 0; words = words[2:] {
			if answer, err := card.Transmit(testcard.Hex(words[0])); err != nil || fmt.Sprintf("%X", answer) != words[1] {
				t.Errorf("%s: %s gives %X, want %s", name, words[0], answer, words[1])
			}
		}
	}
}

// An emulator and a reader can share a mistake, so the emulator is held to the
// answers in the guide.
func TestEmulatorAnswersAsInAnnexB(t *testing.T) {
	for name, exchanges := range map[string][]testcard.Exchange{
		"g1": testcard.AnnexB1(), "g1-b2": append(testcard.AnnexB1()[8:9], testcard.AnnexB2()...),
	} {
		card := emulator.New(testcard.Get(name))
		for _, e := range exchanges {
			if answer, _ := card.Transmit(e.Command); !e.Terminal && !bytes.Equal(answer, e.Answer) {
				t.Errorf("%s: %X gives %X, want %X", name, e.Command, answer, e.Answer)
			}
		}
	}
}
