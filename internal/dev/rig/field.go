package rig

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"crypto/sha1"
	"encoding/binary"
	"math/big"
	"slices"

	"github.com/ProtonMail/go-crypto/brainpool"
	"github.com/chmike/cmac-go"

	"egk/internal/apdu"
	"egk/internal/dev/testcard"
	"egk/internal/egk"
	"egk/internal/structures"
)

// CAN is that of every simulated card.
const CAN = "405060"

// Field is the contactless side of a card: PACE and secure messaging as the card
// sees them. It shares no code with package pace.
type Field struct {
	// Zero makes one of the card's values start with a zero byte: "mapping x",
	// "mapping y", "agreement x", "agreement y" or "secret".
	Zero string
	// Plain are the commands that came through the channel.
	Plain []apdu.Command

	step      int // of PACE that is expected next; 0 for none
	nonce     []byte
	generator [2]*big.Int
	ours      []byte
	theirs    []byte
	enc, mac  []byte
	open      bool
	counter   uint64
}

// Contactless makes a card of package testcard that lies on a reader's field.
func Contactless(name string) *Card {
	c := Named(name)
	c.Field = &Field{}
	c.Image.ATR = testcard.Hex("3B858001300101301014")
	testcard.Set(c.Image, "CardAccess", testcard.Hex("31143012060A"+suite+"02010202010D"))
	return c
}

const suite = "04007F00070202040202"

func tlv(tag byte, parts ...[]byte) []byte {
	return structures.Object{Tag: tag, Value: slices.Concat(parts...)}.Bytes()
}

func kdf(secret []byte, n byte) []byte {
	sum := sha1.Sum(append(slices.Clone(secret), 0, 0, 0, n))
	return sum[:16]
}

func aesOf(key []byte) cipher.Block {
	block, _ := aes.NewCipher(key) // the size is right
	return block
}

func padded(parts ...[]byte) []byte {
	data := append(slices.Concat(parts...), 0x80)
	for len(data)%16 != 0 {
		data = append(data, 0)
	}
	return data
}

func (f *Field) sign(parts ...[]byte) []byte {
	h, _ := cmac.New(aes.NewCipher, f.mac) // the size is right
	h.Write(slices.Concat(parts...))
	return h.Sum(nil)[:8]
}

// answer lets only the command that is expected next keep PACE or the channel alive.
func (f *Field) answer(c *Card, command apdu.Command) apdu.Response {
	step := f.step
	open := f.open
	f.step = 0
	f.open = false
	if command.Protected() {
		if r, ok := f.protected(c, command, open); ok {
			f.open = true
			return r
		}
		return apdu.Response{Status: 0x6988}
	}
	c.lock(true)
	sfid, _ := command.Target()
	switch {
	case command.Ins == apdu.InsSetSecurity && bytes.Equal(command.Data, testcard.Hex("800A"+suite+"830102")):
		f.step = 1
		return apdu.Response{Status: apdu.OK}
	case command.Ins == apdu.InsAuthenticate && step > 0:
		return f.authenticate(step, command)
	case command.Ins == apdu.InsAuthenticate, command.Ins == apdu.InsSetSecurity:
		return apdu.Response{Status: apdu.NotUsable}
	}
	r, _ := apdu.ParseResponse(c.contacts(command.Bytes())) // a card's answer has a status word
	public := slices.ContainsFunc(
		[]*egk.File{egk.FileATR, egk.FileCardAccess, egk.FileVersion, egk.FileVersion2},
		func(f *egk.File) bool {
			return f.ID.SFID == sfid || sfid == 0
		},
	)
	if command.Ins == apdu.InsVerify || (command.Ins != apdu.InsSelect && !public && r.Status != apdu.NotFound) {
		return apdu.Response{Status: apdu.Denied}
	}
	return r
}

func (f *Field) authenticate(step int, command apdu.Command) apdu.Response {
	start := [...]string{1: "7C00", "7C438141", "7C438341", "7C0A8508"}[step]
	value, ok := bytes.CutPrefix(command.Data, testcard.Hex(start))
	if !ok || len(value) != [...]int{1: 0, 65, 65, 8}[step] || (command.Class == apdu.ClassChained) != (step < 4) {
		return apdu.Response{Status: 0x6A80}
	}
	curve := brainpool.P256r1()
	token := func(public []byte) []byte { return f.sign(testcard.Hex("7F494F060A"+suite+"8641"), public) }
	var reply []byte
	switch step {
	case 1:
		f.nonce = []byte(rand.Text()[:16])
		reply = make([]byte, 16)
		f.generator = [2]*big.Int{curve.Params().Gx, curve.Params().Gy}
		aesOf(kdf([]byte(CAN), 3)).Encrypt(reply, f.nonce)
	case 2:
		x, y := f.agree("mapping", value)
		nx, ny := curve.ScalarBaseMult(f.nonce)                  //nolint:staticcheck // crypto/ecdh has no brainpool curve
		f.generator[0], f.generator[1] = curve.Add(nx, ny, x, y) //nolint:staticcheck // as above
		reply = f.ours
	case 3:
		x, _ := f.agree("agreement", value)
		secret := x.FillBytes(make([]byte, 32))
		f.enc = kdf(secret, 1)
		f.mac = kdf(secret, 2)
		f.theirs = value
		reply = f.ours
	case 4:
		if !bytes.Equal(value, token(f.ours)) {
			return apdu.Response{Status: apdu.AuthenticationFailed}
		}
		f.open = true
		f.counter = 0
		reply = token(f.theirs)
	}
	f.step = (step + 1) % 5
	return apdu.Response{Data: tlv(0x7C, tlv(byte(0x7E+2*step), reply)), Status: apdu.OK}
}

// agree returns the shared point. It counts its key up until the value that Zero
// names starts with a zero.
func (f *Field) agree(name string, theirs []byte) (x, y *big.Int) {
	curve := brainpool.P256r1()
	key := []byte(rand.Text()[:3])
	tx := new(big.Int).SetBytes(theirs[1:33])
	ty := new(big.Int).SetBytes(theirs[33:])
	px, py := curve.ScalarMult(f.generator[0], f.generator[1], key) //nolint:staticcheck // as above
	x, y = curve.ScalarMult(tx, ty, key)                            //nolint:staticcheck // as above
	for {
		value := map[string]*big.Int{
			name + " x": px, name + " y": py, map[string]string{"agreement": "secret", "mapping": "-"}[name]: x,
		}[f.Zero]
		if value == nil || value.BitLen() <= 248 {
			break
		}
		px, py = curve.Add(px, py, f.generator[0], f.generator[1]) //nolint:staticcheck // as above
		x, y = curve.Add(x, y, tx, ty)                             //nolint:staticcheck // as above
	}
	f.ours = slices.Concat([]byte{4}, px.FillBytes(make([]byte, 32)), py.FillBytes(make([]byte, 32)))
	return x, y
}

// next returns the counter of the next message, and its initial value for CBC.
func (f *Field) next() (counter, iv []byte) {
	f.counter++
	counter = binary.BigEndian.AppendUint64(make([]byte, 8), f.counter)
	iv = make([]byte, 16)
	aesOf(f.enc).Encrypt(iv, counter)
	return counter, iv
}

func (f *Field) protected(c *Card, outer apdu.Command, open bool) (apdu.Response, bool) {
	objects, err := structures.ParseObjects(outer.Data)
	if !open || err != nil || len(objects) == 0 || outer.Ne == 0 {
		return apdu.Response{}, false
	}
	counter, iv := f.next()
	signed := padded([]byte{outer.Class, outer.Ins, outer.P1, outer.P2})
	if len(objects) > 1 {
		signed = padded(signed, outer.Data[:len(outer.Data)-10])
	}
	if !bytes.HasSuffix(outer.Data, tlv(0x8E, f.sign(counter, signed))) {
		return apdu.Response{}, false
	}
	inner := apdu.Command{Class: outer.Class &^ apdu.ClassProtected, Ins: outer.Ins, P1: outer.P1, P2: outer.P2}
	for _, o := range objects {
		switch o.Tag {
		case 0x87:
			data := slices.Clone(o.Value[1:])
			cipher.NewCBCDecrypter(aesOf(f.enc), iv).CryptBlocks(data, data)
			inner.Data = data[:bytes.LastIndexByte(data, 0x80)]
		case 0x97:
			inner.Ne = int(new(big.Int).SetBytes(o.Value).Int64())
			if inner.Ne == 0 {
				inner.Ne = 1 << (8 * len(o.Value))
			}
		}
	}
	f.Plain = append(f.Plain, inner)

	r, _ := apdu.ParseResponse(c.contacts(inner.Bytes())) // a card's answer has a status word
	counter, iv = f.next()
	wrap := func(r apdu.Response) apdu.Response {
		body := tlv(0x99, status(r.Status))
		if len(r.Data) > 0 {
			data := padded(r.Data)
			cipher.NewCBCEncrypter(aesOf(f.enc), iv).CryptBlocks(data, data)
			body = append(tlv(0x87, []byte{1}, data), body...)
		}
		return apdu.Response{Data: append(body, tlv(0x8E, f.sign(counter, padded(body)))...), Status: r.Status}
	}
	atr, _ := egk.Parse(c.Image, egk.FileATR, structures.ParseATR) // without it, only short answers
	r = wrap(r)
	if len(r.Data) > min(outer.Ne, max(atr.Buffers.SecuredResponse-2, apdu.WildcardShort)) {
		r = wrap(apdu.Response{Status: apdu.WrongLength})
	}
	return r, true
}
