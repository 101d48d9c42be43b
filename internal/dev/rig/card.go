package rig

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"

	"egk/internal/apdu"
	"egk/internal/cardimage"
	"egk/internal/dev/testcard"
	"egk/internal/egk"
	"egk/internal/emulator"
)

// PIN is that of every simulated card.
const PIN = "738291"

// View is how a reader presents a memory card.
type View string

// The views.
const (
	ByAID    View = "aid"
	ByOldAID View = "old-aid"
	AsFile   View = "file"
	ByReader View = "reader"
	Unasked  View = "unasked" // OMNIKEY: by the reader, without a SELECT
	NotAtAll View = "none"
)

// Card is the emulator, with what a real card has beyond an image: access rules
// and a PIN.
type Card struct {
	Image *cardimage.Image
	View  View
	Field *Field // nil for an inserted card
	Chip  byte   // the type that ByReader must be told; 0 for 06
	// Most makes the reader an ACS: it gives at most that many bytes of memory at
	// once, and follows them with the chip's protection bits.
	Most     int
	Mute     bool
	Tries    int
	Unlocked bool
	Resets   int

	emulator *emulator.Card
	stuck    bool
	memory   []byte // that the view has opened
}

// NewCard makes a card of an image, which it takes over.
func NewCard(img *cardimage.Image) *Card {
	c := &Card{Image: img, View: ByAID, Tries: 3, emulator: emulator.New(img)}
	c.lock(true)
	return c
}

// Named makes a card of package testcard.
func Named(name string) *Card { return NewCard(testcard.Get(name)) }

func (c *Card) lock(locked bool) {
	c.Unlocked = !locked
	for _, f := range egk.Files {
		if _, has := c.Image.Files[f.Path()]; !has || f.Access == egk.Free || c.Image.Mobile {
			continue
		}
		delete(c.Image.Refused, f.Path())
		if locked || f.Access == egk.WithPracticeCard {
			c.Image.Refuse(f.Path(), apdu.Denied)
		}
	}
}

func (c *Card) reset() {
	c.Resets++
	c.memory = nil
	c.stuck = false
	c.emulator.Reset()
	if c.Field != nil {
		c.Field.step = 0
		c.Field.open = false
	}
	c.lock(true)
}

func (c *Card) answer(raw []byte) []byte {
	if command, err := apdu.Parse(raw); err == nil && c.Field != nil {
		return c.Field.answer(c, command).Bytes()
	}
	return c.contacts(raw)
}

func (c *Card) contacts(raw []byte) []byte {
	command, err := apdu.Parse(raw)
	switch {
	case err != nil:
		return status(apdu.WrongLength)
	case c.Image.Memory != nil && !c.Image.Mobile:
		return c.answerMemory(command).Bytes()
	case command.Ins == apdu.InsVerify && c.Image.PINStatus != 0:
		return status(c.answerPIN(command))
	}
	answer, _ := c.emulator.Transmit(raw) // it never fails
	return answer
}

func (c *Card) answerPIN(command apdu.Command) apdu.Status {
	switch {
	case command.Class == apdu.ClassGematik && c.Unlocked:
		return apdu.OK
	case command.Class == apdu.ClassGematik:
	case c.Tries == 0:
		return apdu.PINBlocked
	case command.P2 == 2 && bytes.Equal(command.Data, testcard.Hex("26"+PIN+"FFFFFFFF")):
		c.Tries = 3
		c.lock(false)
		return apdu.OK
	default:
		c.Tries--
	}
	return 0x63C0 | apdu.Status(c.Tries)
}

func (c *Card) answerMemory(command apdu.Command) apdu.Response {
	opener := map[View]string{
		ByAID: "D27600000101", ByOldAID: "D28000000101", AsFile: "3F00", ByReader: fmt.Sprintf("%02X", cmp.Or(c.Chip, 6)),
	}[c.View]
	_, offset := command.Target()
	if c.View == Unasked {
		c.memory = c.Image.Memory
	}
	switch {
	case c.View == NotAtAll || (command.Class == apdu.ClassReader) != (c.View == ByReader || c.View == Unasked):
		return apdu.Response{Status: apdu.UnknownClass}
	case command.Ins == apdu.InsSelect && !bytes.Equal(command.Data, testcard.Hex(opener)):
		return apdu.Response{Status: apdu.NotFound}
	case command.Ins == apdu.InsSelect:
		c.memory = c.Image.Memory
		if c.View == ByAID {
			c.memory = testcard.Template(c.memory)
		}
		return apdu.Response{Status: apdu.OK}
	case command.Ins != apdu.InsReadBinary:
		return apdu.Response{Status: apdu.UnknownIns}
	case c.memory == nil:
		return apdu.Response{Status: apdu.NoCurrentFile}
	case offset >= len(c.memory):
		return apdu.Response{Status: apdu.OffsetTooBig}
	case c.Most > 0:
		end := min(offset+min(command.Ne, c.Most), len(c.memory))
		return apdu.Response{Data: slices.Concat(c.memory[offset:end], bytes.Repeat([]byte{0xFF}, 30)), Status: apdu.OK}
	case offset+command.Ne > len(c.memory):
		return apdu.Response{Data: c.memory[offset:], Status: apdu.EndOfFile}
	default:
		return apdu.Response{Data: c.memory[offset : offset+command.Ne], Status: apdu.OK}
	}
}
