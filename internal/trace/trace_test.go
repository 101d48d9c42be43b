package trace

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"egk/internal/apdu"
	"egk/internal/dev/testcard"
	"egk/internal/egk"
)

const (
	selectRoot = "00A4040C07D2760001448000 9000 "
	selectHCA  = "00A4040C06D27600000102 9000 "
)

// In each dialogue, CAFE is the data in question.
func TestRedaction(t *testing.T) {
	const always, onRequest, never = 2, 1, 0
	for dialogue, want := range map[string]int{
		selectRoot + "00B09D0000 CAFE9000":                                    always,
		selectRoot + "00B2018400 CAFE9000":                                    always,
		selectRoot + "00B09D0000 6102 00C0000002 CAFE9000":                    always,
		selectRoot + "00B0820000 CAFE9000":                                    onRequest,
		selectRoot + "00B0820000 6102 00C0000002 CAFE9000":                    onRequest,
		selectHCA + "00B0810000 CAFE9000":                                     onRequest,
		selectHCA + "00B0810002 00009000 00B08C0019 6A82 00B0000000 CAFE9000": onRequest,
		selectHCA + "00B08C0019 30309000 00B0010000 CAFE9000":                 onRequest,
		selectRoot + "00A4040C06D27600014407 9000 00B0900000 CAFE9000":        onRequest, // EF.Version's SFID in DF.NFD
		selectRoot + "00A4040C03A00001 9000 00B09D0000 CAFE9000":              onRequest,
		selectRoot + "0CB09D0000 CAFE9000":                                    onRequest,
		"00B09D0000 CAFE9000":                                                 onRequest,
		selectRoot + "00B09D0000 009000 80AA0000 9000 00B0000000 CAFE9000":    onRequest, // an unknown command may select
		selectRoot + "00A4040C06D27600000102 90 00B09D0000 CAFE9000":          onRequest, // so may one whose answer is lost
		selectRoot + "0CA4040C038701AA00 9000 00B09D0000 CAFE9000":            onRequest, // and an encrypted one
		"00D6000002CAFE 9000":                                                 onRequest,
		"00A4040C05CAFE 6700":                                                 onRequest,
		"002000020826CAFE12FFFFFFFF 9000":                                     never,
		"002400020426CAFE 6700":                                               never,
		"10860000067C048102CAFE00 7C048202CAFE9000":                           never,
		"0C200002038701CAFE00 9000":                                           never,
		"002C000202CAFE 9000":                                                 never,
		selectHCA + "00A4020C02D007 9000 00B2010400 CAFE9000":                 never,
	} {
		shown := 0
		for _, withData := range []bool{false, true} {
			var (
				a   Annotator
				out string
			)
			for words := strings.Fields(dialogue); len(words) > 0; words = words[2:] {
				e := Exchange{Command: testcard.Hex(words[0]), Answer: testcard.Hex(words[1])}
				out += Format(e, a.Annotate(e), withData)
			}
			shown += strings.Count(out, "CA FE")
		}
		if shown != want {
			t.Errorf("%s: shown in %d of the two traces, want %d", dialogue, shown, want)
		}
	}
}

// The list here is the promise of docs/privacy.md. A new file is hidden until it is added to both.
func TestEveryFileIsHiddenUnlessListed(t *testing.T) {
	shown := []string{"EF.ATR", "EF.DIR", "EF.Version", "EF.Version2", "EF.CardAccess", "EF.EnvironmentSettings", "EF.StatusVD"}
	for _, f := range egk.Files {
		commands := []apdu.Command{apdu.SelectAID(testcard.Hex("D27600000101"))}
		switch f.Folder {
		case nil:
		case egk.MF:
			commands = []apdu.Command{apdu.SelectAID(egk.EGK.RootAID()), apdu.SelectFID(f.ID.FID)}
		default:
			commands = []apdu.Command{apdu.SelectAID(f.Folder.AID), apdu.SelectFID(f.ID.FID)}
		}
		var a Annotator
		for _, command := range commands {
			a.Annotate(Exchange{Command: command.Bytes(), Answer: testcard.Hex("9000")})
		}
		e := Exchange{Command: apdu.ReadBinary(0, 2).Bytes(), Answer: testcard.Hex("CAFE9000")}
		if f.Records {
			e.Command = apdu.ReadRecord(0, 1).Bytes()
		}
		n := a.Annotate(e)
		plain, full := strings.Contains(Format(e, n, false), "CA FE"), strings.Contains(Format(e, n, true), "CA FE")
		if n.File != f || plain != slices.Contains(shown, f.Name) || full != (f.Name != "EF.eVerordnungsTickets") {
			t.Errorf("%s, taken for %s: shown by default %v, with all data %v", f.Name, n.Name, plain, full)
		}
	}
}

func TestNamesOfAnnexB1(t *testing.T) {
	var (
		card  Annotator
		names []string
	)
	for _, e := range testcard.AnnexB1() {
		n := card.Annotate(Exchange{Terminal: e.Terminal, Command: e.Command, Answer: e.Answer})
		names = append(names, fmt.Sprintf("%s: %s", n.Name, n.Meaning))
	}
	const want = `RESET CT: stationary terminal
REQUEST ICC: processor card
SELECT MF of an eGK: OK
READ BINARY EF.ATR: OK
READ BINARY EF.GDO: OK
READ RECORD EF.Version, record 1: OK
READ RECORD EF.Version, record 2: OK
READ RECORD EF.Version, record 3: OK
SELECT DF.HCA: OK
READ BINARY EF.StatusVD: OK
READ BINARY EF.PD: OK
READ BINARY EF.PD, from offset 2: OK
READ BINARY EF.VD: OK
READ BINARY EF.VD, from offset 8: OK
READ BINARY EF.VD, from offset 590: OK
EJECT ICC: card taken out`
	if got := strings.Join(names, "\n"); got != want {
		t.Errorf("got %s\nwant %s", got, want)
	}
}
