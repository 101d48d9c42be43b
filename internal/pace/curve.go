package pace

import (
	"io"
	"math/big"

	"github.com/ProtonMail/go-crypto/brainpool"
)

const (
	coordinateSize = 32
	uncompressed   = 0x04 // starts a point that has both coordinates
)

// point lies on brainpoolP256r1. The curve's arithmetic does not take constant
// time, which keys that are used once can bear.
type point struct{ x, y *big.Int }

func basePoint() point { return point{brainpool.P256r1().Params().Gx, brainpool.P256r1().Params().Gy} }

func parsePoint(data []byte) (point, bool) {
	if len(data) != 1+2*coordinateSize || data[0] != uncompressed {
		return point{}, false
	}
	p := point{new(big.Int).SetBytes(data[1 : 1+coordinateSize]), new(big.Int).SetBytes(data[1+coordinateSize:])}
	return p, p.valid()
}

// valid must hold before a card's point is used: the library panics on one that
// is off the curve, and its own test takes a coordinate beyond the prime.
func (p point) valid() bool {
	curve := brainpool.P256r1()
	prime := curve.Params().P
	inRange := p.x.Cmp(prime) < 0 && p.y.Cmp(prime) < 0
	return inRange && curve.IsOnCurve(p.x, p.y) //nolint:staticcheck // crypto/ecdh has no brainpool curve
}

// bytes keeps leading zeros, which one coordinate in about 170 has.
func (p point) bytes() []byte {
	data := make([]byte, 1+2*coordinateSize)
	data[0] = uncompressed
	p.x.FillBytes(data[1 : 1+coordinateSize])
	p.y.FillBytes(data[1+coordinateSize:])
	return data
}

func (p point) times(factor []byte) point {
	x, y := brainpool.P256r1().ScalarMult(p.x, p.y, factor) //nolint:staticcheck // as above
	return point{x, y}
}

func (p point) plus(q point) point {
	x, y := brainpool.P256r1().Add(p.x, p.y, q.x, q.y) //nolint:staticcheck // as above
	return point{x, y}
}

// newPrivateKey draws until the number lies between 0 and the curve's order.
func newPrivateKey(random io.Reader) ([]byte, error) {
	key := make([]byte, coordinateSize)
	for {
		if _, err := io.ReadFull(random, key); err != nil {
			return nil, err
		}
		if n := new(big.Int).SetBytes(key); n.Sign() > 0 && n.Cmp(brainpool.P256r1().Params().N) < 0 {
			return key, nil
		}
	}
}
