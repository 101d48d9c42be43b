package pace

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/sha1"
	"slices"

	"github.com/chmike/cmac-go"
)

const (
	blockSize = aes.BlockSize
	macSize   = 8
)

// What a key is derived for.
const (
	encryptionKey = 1
	macKey        = 2
	passwordKey   = 3
)

func deriveKey(secret []byte, purpose byte) []byte {
	sum := sha1.Sum(slices.Concat(secret, []byte{0, 0, 0, purpose}))
	return sum[:blockSize]
}

func newCipher(key []byte) cipher.Block {
	block, _ := aes.NewCipher(key) // it fails only on a wrong size
	return block
}

// keys are those of one session.
type keys struct {
	cipher cipher.Block
	mac    []byte
}

func newKeys(secret []byte) keys {
	return keys{newCipher(deriveKey(secret, encryptionKey)), deriveKey(secret, macKey)}
}

func (k keys) sign(parts ...[]byte) []byte {
	mac, _ := cmac.New(aes.NewCipher, k.mac) // as in newCipher
	mac.Write(slices.Concat(parts...))
	return mac.Sum(nil)[:macSize]
}

// token is the proof of having the keys: a MAC of the other side's public key.
func (k keys) token(public []byte) []byte {
	const tagPublicKey1, tagPublicKey2 = 0x7F, 0x49
	key := slices.Concat(object(0x06, protocol), object(0x86, public))
	return k.sign([]byte{tagPublicKey1}, object(tagPublicKey2, key))
}

// iv differs for each message, as the counter does.
func (k keys) iv(counter []byte) []byte {
	iv := make([]byte, blockSize)
	k.cipher.Encrypt(iv, counter)
	return iv
}

func (k keys) encrypt(counter, plain []byte) []byte {
	data := pad(plain)
	cipher.NewCBCEncrypter(k.cipher, k.iv(counter)).CryptBlocks(data, data)
	return data
}

func (k keys) decrypt(counter, data []byte) ([]byte, bool) {
	if len(data)%blockSize != 0 {
		return nil, false
	}
	padded := make([]byte, len(data))
	cipher.NewCBCDecrypter(k.cipher, k.iv(counter)).CryptBlocks(padded, data)
	plain, ok := bytes.CutSuffix(bytes.TrimRight(padded, "\x00"), []byte{0x80})
	return plain, ok && len(padded)-len(plain) <= blockSize
}

// pad adds 80 and zeros up to a whole block (ISO 7816-4).
func pad(data []byte) []byte {
	return slices.Concat(data, []byte{0x80}, make([]byte, blockSize-1-len(data)%blockSize))
}
