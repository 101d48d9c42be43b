package testcard

import (
	_ "embed"
	"slices"
	"strings"

	"egk/internal/cardimage"
	"egk/internal/egk"
)

// The bytes of gemLF_Impl_eGK Anhang B, a command or answer a line.
var (
	//go:embed annexb/b1.txt
	b1 string
	//go:embed annexb/b2.txt
	b2 string
)

// Exchange is a command of Anhang B and its answer.
type Exchange struct {
	Terminal        bool
	Command, Answer []byte
}

// AnnexB1 returns the whole read of Anhang B1.
func AnnexB1() []Exchange { return exchanges(b1) }

// AnnexB2 returns the read of EF.VD in Anhang B2.
func AnnexB2() []Exchange { return exchanges(b2) }

func exchanges(text string) (list []Exchange) {
	for words := range slices.Chunk(strings.Fields(text), 4) {
		list = append(list, Exchange{words[0] == "T>", Hex(words[1]), Hex(words[3])})
	}
	return list
}

func dataOf(list ...Exchange) (data []byte) {
	for _, e := range list {
		data = append(data, e.Answer[:len(e.Answer)-2]...)
	}
	return data
}

func annexB1() *cardimage.Image {
	e := AnnexB1()
	img := &cardimage.Image{ATR: Hex("3BD818FF81B1FE451F038064041AB403810561"), RootAID: egk.EGK.RootAID()}
	Set(img, "ATR", dataOf(e[3]))
	Set(img, "GDO", dataOf(e[4]))
	SetRecords(img, "Version", dataOf(e[5]), dataOf(e[6]), dataOf(e[7]), make([]byte, 5))
	Set(img, "StatusVD", dataOf(e[9]))
	Set(img, "PD", dataOf(e[10:12]...))
	return Set(img, "VD", dataOf(e[12:15]...))
}
