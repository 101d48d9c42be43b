package pace_test

import (
	"bytes"
	"errors"
	"fmt"
	"math/big"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/ProtonMail/go-crypto/brainpool"

	"egk/internal/apdu"
	"egk/internal/dev/rig"
	"egk/internal/dev/testcard"
	"egk/internal/pace"
)

// The worked example of ICAO Doc 9303 part 11, appendix G.1. Its password is a
// passport's, with reference 1.
const (
	password    = "7E2D2A41C74EA0B38CD36F863939BFA8E9032AAD"
	nonce       = "3F00C4D39D153F2B2A214A078D899B22"
	privateKeys = "7F4EF07B9EA82FD78AD689B38D0BC78CF21F249D953BC46F4C6E19259C010F99" +
		"A73FB703AC1436A18E0CFA5ABB3F7BEC7A070E7A6788486BEE230C4A22762595"
)

// example is its commands and answers in turn. The last two pairs are not ICAO's: they were
// computed from the example's session keys with Python's cryptography package.
var example = []string{
	"0022C1A40F800A04007F00070202040202830101",
	"9000",
	"10860000027C0000",
	"7C12801095A3A016522EE98D01E76CB6B98B42C39000",
	"10860000457C438141047ACF3EFC982EC45565A4B155129EFBC74650DCBFA6362D896FC70262E0C2CC5E544552DCB6725218" +
		"799115B55C9BAA6D9F6BC3A9618E70C25AF71777A9C4922D00",
	"7C43824104824FBA91C9CBE26BEF53A0EBE7342A3BF178CEA9F45DE0B70AA601651FBA3F5730D8C879AAA9C9F73991E61B58" +
		"F4D52EB87A0A0C709A49DC63719363CCD13C549000",
	"10860000457C438341042DB7A64C0355044EC9DF190514C625CBA2CEA48754887122F3A5EF0D5EDD301C3556F3B3B186DF10" +
		"B857B58F6A7EB80F20BA5DC7BE1D43D9BF850149FBB3646200",
	"7C438441049E880F842905B8B3181F7AF7CAA9F0EFB743847F44A306D2D28C1D9EC65DF6DB7764B22277A2EDDC3C265A9F01" +
		"8F9CB852E111B768B326904B59A0193776F0949000",
	"008600000C7C0A8508C2B0BD78D94BA86600",
	"7C0A86083ABB9674BCE93C089000",
	"0CA4040C1D8711011B8F954EDD0DBAD188052F2DA7B1BC038E080C6621E1178B68B600",
	"990290008E08BEA7B381C494A0799000",
	"0CB08C0000000D9701198E080D8BD83F7FDFA9EC0000",
	"871101E8F3C21DDB88621CD346A01DD1061F80990262828E08AED699FD749B5EB16282",
}

// play runs the example with one answer changed, and returns the plain answers.
func play(t *testing.T, at int, change func([]byte) []byte) (answers string, sent int, err error) {
	card := apdu.TransmitFunc(func(command []byte) ([]byte, error) {
		if got := fmt.Sprintf("%X", command); got != example[2*sent] && sent <= at {
			t.Fatalf("command %d:\n got %s\nwant %s", sent, got, example[2*sent])
		}
		answer := testcard.Hex(example[2*sent+1])
		if sent == at {
			answer = change(answer)
		}
		sent++
		return answer, nil
	})
	channel, err := pace.OpenWith(card, testcard.Hex(password), 1, bytes.NewReader(testcard.Hex(privateKeys)))
	if err != nil {
		return "", sent, err
	}
	for _, command := range []string{"00A4040C06D27600000102", "00B08C0019"} {
		answer, failure := channel.Transmit(testcard.Hex(command))
		answers, err = answers+fmt.Sprintf("%X ", answer), errors.Join(err, failure)
	}
	return answers, sent, err
}

const (
	untouched = 99
	sound     = "9000 CAFE6282 "
)

func TestICAOsExample(t *testing.T) {
	if answers, sent, err := play(t, untouched, nil); err != nil || answers != sound || sent != 7 {
		t.Errorf("%s after %d commands: %v", answers, sent, err)
	}
}

func TestNoChangedAnswerIsTaken(t *testing.T) {
	for at := range 7 {
		size := len(example[2*at+1]) / 2
		for i := range size {
			answers, _, err := play(t, at, func(answer []byte) []byte {
				answer[i] ^= 0x04
				return answer
			})
			// The outer status word of a protected answer counts for nothing.
			if outer := at >= 5 && i >= size-2; (outer && (err != nil || answers != sound)) || (!outer && err == nil) {
				t.Errorf("answer %d, byte %d: %s, %v", at, i, answers, err)
			}
		}
	}
}

func TestAnswersThatAreNotTheCards(t *testing.T) {
	instead := func(digits string) func([]byte) []byte { return func([]byte) []byte { return testcard.Hex(digits) } }
	// The library's own test takes x + p for x. About half of all points leave room for that.
	curve, beyond := brainpool.P256r1(), ""
	for k := byte(1); beyond == ""; k++ {
		x, y := curve.ScalarBaseMult([]byte{k}) //nolint:staticcheck // crypto/ecdh has no brainpool curve
		x = new(big.Int).Add(x, curve.Params().P)
		if x.BitLen() <= 256 {
			beyond = fmt.Sprintf("%064X%064X", x, y)
		}
	}
	// A card that knew the terminal's key a could send M = -(s/a)·G, and so make the
	// mapped generator s·G + a·M the point at infinity.
	order, k := curve.Params().N, new(big.Int).SetBytes(testcard.Hex(privateKeys[:64]))
	k.ModInverse(k, order).Mul(k, new(big.Int).SetBytes(testcard.Hex(nonce))).Neg(k).Mod(k, order)
	mx, my := curve.ScalarBaseMult(k.Bytes()) //nolint:staticcheck // as above
	for name, test := range map[string]struct {
		at     int
		change func([]byte) []byte
		err    error
	}{
		"refusal":           {0, instead("6A80"), pace.ErrRefused},
		"beyond the prime":  {2, instead("7C43824104" + beyond + "9000"), pace.ErrBroken},
		"no generator":      {2, instead(fmt.Sprintf("7C43824104%064X%064X9000", mx, my)), pace.ErrBroken},
		"infinity":          {3, instead("7C43844104" + strings.Repeat("00", 64) + "9000"), pace.ErrBroken},
		"our own key":       {3, instead("7C438441" + example[6][18:18+130] + "9000"), pace.ErrBroken},
		"our own token":     {4, instead("7C0A8608" + example[8][18:18+16] + "9000"), pace.ErrBroken},
		"no token":          {4, instead("9000"), pace.ErrBroken},
		"wrong password":    {4, instead("6300"), pace.ErrWrongCAN},
		"bare success":      {5, instead("9000"), pace.ErrBroken},
		"bare refusal":      {5, instead("6A82"), pace.ErrBroken},
		"an earlier answer": {6, instead(example[11]), pace.ErrBroken},
	} {
		// Nothing more is sent after it, neither protected nor plain.
		if _, sent, err := play(t, test.at, test.change); !errors.Is(err, test.err) || sent != test.at+1 {
			t.Errorf("%s: %v after %d commands", name, err, sent)
		}
	}
}

// open reports the commands of a PACE with a simulated card, and proves the channel.
func open(t *testing.T, card *rig.Card, random []byte) (sent [][]byte) {
	r := rig.New(card)
	channel, err := pace.OpenWith(r.Card(0), []byte(rig.CAN), 2, bytes.NewReader(random))
	if err == nil {
		_, err = channel.Transmit(testcard.Hex("00B0820000"))
	}
	if err != nil {
		t.Fatal(err)
	}
	for _, e := range r.State().Log {
		sent = append(sent, e.Command)
	}
	return sent
}

func TestLeadingZerosOfTheCard(t *testing.T) {
	for _, value := range []string{"mapping x", "mapping y", "agreement x", "agreement y", "secret"} {
		card := rig.Contactless("g21")
		card.Field.Zero = value
		if sent := open(t, card, testcard.Hex(privateKeys)); len(sent) != 6 {
			t.Errorf("%s: %d commands", value, len(sent))
		}
	}
}

// Keys are drawn until each of the four coordinates that egk sends has started with a zero.
func TestLeadingZerosOfTheTerminal(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes hundreds of handshakes")
	}
	random := rand.NewChaCha8([32]byte{})
	const start = 10 // of x in the command
	missing := [][2]int{{2, start}, {2, start + 32}, {3, start}, {3, start + 32}}
	for len(missing) > 0 {
		sent := 0
		_, err := pace.OpenWith(apdu.TransmitFunc(func(command []byte) ([]byte, error) {
			if (sent == 2 || sent == 3) && len(command) != 75 {
				t.Fatalf("got %X, want 75 bytes", command)
			}
			missing = slices.DeleteFunc(missing, func(at [2]int) bool { return at[0] == sent && command[at[1]] == 0 })
			sent++
			if sent == 4 {
				return nil, apdu.ErrRemoved
			}
			return testcard.Hex(example[2*sent-1]), nil
		}), testcard.Hex(password), 1, random)
		if !errors.Is(err, apdu.ErrRemoved) {
			t.Fatal(err)
		}
	}
	// A private key may start with zeros too, but is neither zero nor too large.
	small := append(make([]byte, 31), 7)
	open(t, rig.Contactless("g21"), slices.Concat(make([]byte, 32), bytes.Repeat([]byte{0xFF}, 32), small, small))
}

func TestCapacity(t *testing.T) {
	for size, want := range map[int]int{258: 223, 1033: 1007, 2057: 2031, 98: 63} {
		if got := pace.Capacity(size); got != want {
			t.Errorf("%d: got %d, want %d", size, got, want)
		}
	}
}

func TestParseCAN(t *testing.T) {
	for text, valid := range map[string]bool{
		"123123": true, "123 1\t23": true, "000000": true, "": false, "12345": false, "1231234": false, "12312a": false, "１２": false,
	} {
		if can, err := pace.ParseCAN(text); (err == nil) != valid || (can != pace.CAN{}) != valid {
			t.Errorf("%q: got %v, want valid: %t", text, err, valid)
		}
	}
}

// The fuzzer's answers are signed for it, or it would never get past the MAC.
func FuzzProtectedAnswer(f *testing.F) {
	for _, seed := range []string{"99029000", "8102CAFE99026282", example[13][:46], "8700" + "99029000"} {
		f.Add(testcard.Hex(seed))
	}
	f.Fuzz(func(t *testing.T, answer []byte) {
		if _, err := pace.Unprotect(answer, false); !errors.Is(err, pace.ErrBroken) {
			t.Errorf("an unsigned answer gave %v", err)
		}
		r, err := pace.Unprotect(answer, true)
		if (err != nil && !errors.Is(err, pace.ErrBroken)) ||
			(err == nil && (len(r.Data) > len(answer) || !bytes.HasSuffix(answer, r.Bytes()[len(r.Data):]))) {
			t.Errorf("got %X, %v; want a part of the answer, or %v", r.Bytes(), err, pace.ErrBroken)
		}
	})
}
