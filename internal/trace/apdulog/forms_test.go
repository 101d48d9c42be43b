package apdulog

import (
	"fmt"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"egk/internal/cardimage"
	"egk/internal/dev/rig"
	"egk/internal/dev/testcard"
	"egk/internal/egk"
	"egk/internal/source"
	"egk/internal/trace"
)

func dump(data []byte) (rows string) {
	for row := range slices.Chunk(data, 16) {
		text := slices.Clone(row)
		for i, b := range text {
			if b < ' ' || b > '~' {
				text[i] = '.'
			}
		}
		rows += fmt.Sprintf("% X %s\n", row, text)
	}
	return rows
}

func split(answer []byte) (data []byte, sw1, sw2 byte) {
	n := len(answer) - 2
	return answer[:n], answer[n], answer[n+1]
}

// forms write one exchange as each program does.
var forms = map[string]func(c, a []byte) string{
	"labelled": func(c, a []byte) string { return fmt.Sprintf("Command:  % X\nResponse: % X\n", c, a) },
	"pcscd": func(c, a []byte) string {
		return fmt.Sprintf(
			"00000005 [140017] APDU: % X \n00000004 ifdhandler.c:1384:IFDHTransmitToICC() usb\n"+
				"00171781 [140017] SW: % X \n00000012 winscard.c:1 ok\n",
			c,
			a,
		)
	},
	"pyscard": func(c, a []byte) string {
		data, sw1, sw2 := split(a)
		if len(data) == 0 {
			return fmt.Sprintf("> % X\n<  [] %-2X %-2X\n", c, sw1, sw2)
		}
		return fmt.Sprintf("> % X\n< % X %-2X %-2X\n", c, data, sw1, sw2)
	},
	"Python's logging": func(c, a []byte) string {
		return fmt.Sprintf("12:00:01 DEBUG:card:> %x\n12:00:02 DEBUG:card:< %x\n", c, a)
	},
	".NET": func(c, a []byte) string {
		dashed := strings.NewReplacer(" ", "-").Replace
		return fmt.Sprintf(">> %s\n<< %s\n", dashed(fmt.Sprintf("% X", c)), dashed(fmt.Sprintf("% X", a)))
	},
	"scriptor": func(c, a []byte) string { return fmt.Sprintf("> % X \n< % X : Normal processing.\n", c, a) },
	"OpenSC": func(c, a []byte) string {
		const prefix = "P:41; T:0x7f 12:00:00.123 [opensc-tool] reader-pcsc.c:326:pcsc_transmit: \n"
		return fmt.Sprintf(prefix+"Outgoing APDU (%d bytes):\n%s\n"+prefix+"Incoming APDU (%d bytes):\n%s\n",
			len(c), dump(c), len(a), dump(a))
	},
	"older OpenSC": func(c, a []byte) string {
		return fmt.Sprintf("Outgoing APDU data [%5d bytes] =====\n%s=====\nIncoming APDU data [%5d bytes] =====\n%s=====\n",
			len(c), dump(c), len(a), dump(a))
	},
	"opensc-tool": func(c, a []byte) string {
		data, sw1, sw2 := split(a)
		return fmt.Sprintf("Sending: % X \nReceived (SW1=0x%02X, SW2=0x%02X):\n%s", c, sw1, sw2, dump(data))
	},
	"Anhang B": func(c, a []byte) string {
		address := c[0] >> 5 & 1
		log := fmt.Sprintf(
			"CT_data(out) ctn: 1 dad: %d sad: 2 Commandl\xE4nge: %d \n% X     ADD a comment \nCT_data 0.059 sec \n",
			address,
			len(c),
			c,
		)
		log += fmt.Sprintf("CT_data(in) dad: 2 sad: %d Ergebnis: 0 Responselänge: %d \n", address, len(a))
		for row := range slices.Chunk(a, 16) {
			log += fmt.Sprintf("% X \n", row)
		}
		return log
	},
	"CT-API driver": func(c, a []byte) string {
		return fmt.Sprintf("CTAPI: CT_data(ctn=1, *dad=0x%02x, *sad=0x02, lc=%d, *cmd={% X }, *lr=4096, rsp=[])\n",
			c[0]>>5&1, len(c), c) +
			fmt.Sprintf("CTAPI: CT_data(ctn=1, *dad=0x02, *sad=0x00, lc=%d, *cmd={}, *lr=%d, rsp={% X })=0\n",
				len(c), len(a), a)
	},
	"pairs":         func(c, a []byte) string { return fmt.Sprintf("%X %X\n", c, a) },
	"spaced pairs":  func(c, a []byte) string { return fmt.Sprintf("% X -> % X\n", c, a) },
	"a line each":   func(c, a []byte) string { return fmt.Sprintf("%x\n%x\n", c, a) },
	"JSON":          func(c, a []byte) string { return fmt.Sprintf(`{"t": 1.5, "tx": "%x", "rx": "%x"}`+"\n", c, a) },
	"JSON, by keys": func(c, a []byte) string { return fmt.Sprintf(`{"rx":"% X","tx":"% X"}`+"\n", a, c) },
}

func written(form string, exchanges []testcard.Exchange) (log string) {
	for _, e := range exchanges {
		log += forms[form](e.Command, e.Answer)
	}
	return log
}

// mails are what happens to a log on its way.
var mails = map[string]func(string) string{
	"as it is": func(log string) string { return log },
	"CRLF": func(log string) string {
		return "Hello,\r\n\r\n" + strings.ReplaceAll(log, "\n", "\r\n") + "\r\nBest regards\r\n"
	},
	"CR":     func(log string) string { return strings.ReplaceAll(log, "\n", "\r") },
	"spaced": func(log string) string { return strings.ReplaceAll(log, "\n", "\n\n") },
	"wrapped": func(log string) string {
		return regexp.MustCompile(`(?m)(.{40,72}) (\S)`).ReplaceAllStringFunc(log, wrapLong)
	},
	"folded": func(log string) string { return regexp.MustCompile(`(?m)^.{100,}$`).ReplaceAllStringFunc(log, fold) },
	"quoted": func(log string) string { return regexp.MustCompile(`(?m)^`).ReplaceAllString(log, "> ") },
}

func wrapLong(start string) string {
	if len(start) < 70 {
		return start
	}
	i := strings.LastIndex(start, " ")
	return start[:i] + "\n" + start[i+1:]
}

// fold breaks a line after 98 characters, even within a byte.
func fold(line string) (folded string) {
	for part := range slices.Chunk([]byte(line), 98) {
		folded += string(part) + "\n"
	}
	return strings.TrimSuffix(folded, "\n")
}

// traced reads a card, and returns the trace, what the card saw and the outcome.
func traced(
	t testing.TB,
	r *rig.Rig,
	request source.Request,
	withData bool,
) (log string, seen []testcard.Exchange, img *cardimage.Image, err error) {
	var out strings.Builder
	terminal := r.Terminal(source.Options{Tracer: trace.New(&out, withData)})
	defer terminal.Close()
	reading, err := terminal.Read(t.Context(), request)
	for _, e := range r.State().Log {
		seen = append(seen, testcard.Exchange{Command: e.Command, Answer: e.Answer})
	}
	return out.String(), seen, reading.Image, err
}

func exchangesOf(t testing.TB, card string) []testcard.Exchange {
	_, seen, _, _ := traced(t, rig.New(rig.Named(card)), source.Request{}, false)
	return seen
}

var today = time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC)

// told sums a report up.
func told(log string) string {
	r, err := Examine(log, today)
	switch {
	case err != nil:
		return err.Error()
	case r.Fault != nil:
		return fmt.Sprintf("%d %s: %v", r.Fault.Position.Number, r.Fault.Position.Name, r.Fault.Err)
	case r.Doubt != nil:
		return fmt.Sprint("doubt: ", r.Doubt, " ", r.BadLines)
	default:
		return "sound"
	}
}

func imageOf(log string) *cardimage.Image {
	if r, err := Examine(log, today); err == nil {
		if img, err := r.Image(); err == nil {
			return img
		}
	}
	return &cardimage.Image{}
}

var vsd = []*egk.File{egk.FileGDO, egk.FileStatusVD, egk.FilePD, egk.FileVD}

func sameVSD(a, b *cardimage.Image) bool {
	return !slices.ContainsFunc(
		vsd,
		func(f *egk.File) bool { return !slices.Equal(a.Files[f.Path()].Data, b.Files[f.Path()].Data) },
	)
}

func TestEveryFormInEveryMail(t *testing.T) {
	own, _, _, _ := traced(t, rig.New(rig.Named("g21")), source.Request{}, true)
	for mail, send := range mails {
		if log := send(".\\egk.exe : " + own); told(log) != "sound" || !sameVSD(imageOf(log), testcard.Get("g21")) {
			t.Errorf("own trace, %s: %s", mail, told(log))
		}
		for form := range forms {
			for card, exchanges := range map[string][]testcard.Exchange{"g21": exchangesOf(t, "g21"), "g1": testcard.AnnexB1()} {
				if log := send(written(form, exchanges)); told(log) != "sound" || !sameVSD(imageOf(log), testcard.Get(card)) {
					t.Errorf("%s of %s, %s: %s", form, card, mail, told(log))
				}
			}
			got := told(send(written(form, exchangesOf(t, "bomb"))))
			if !strings.HasPrefix(got, "7 READ BINARY EF.PD: EF.PD is damaged") {
				t.Errorf("%s of a damaged card, %s: %s", form, mail, got)
			}
		}
	}
}

// Whatever happens to one line of a sound log, the card is not blamed for it, and
// the image has no wrong byte.
func TestABadLineIsNeverHalfUsed(t *testing.T) {
	exchanges, card := exchangesOf(t, "g21"), testcard.Get("g21")
	for form := range forms {
		lines := strings.SplitAfter(written(form, exchanges), "\n")
		for i, line := range lines {
			if len(line) < 5 {
				continue
			}
			for _, at := range []int{1, len(line)/2 + i%3, len(line) - 4} {
				for how, bad := range map[string]string{"cut": line[:at] + "\n", "garbled": line[:at] + "?" + line[at+1:]} {
					log := strings.Join(slices.Concat(lines[:i], []string{bad}, lines[i+1:]), "")
					got, img := told(log), imageOf(log)
					wrong := slices.ContainsFunc(vsd, func(f *egk.File) bool {
						data, has := img.Files[f.Path()]
						return has && !slices.Equal(data.Data, card.Files[f.Path()].Data)
					})
					if wrong || (got != "sound" && !strings.HasPrefix(got, "doubt")) {
						t.Errorf("%s, line %d %s at %d: %s; wrong bytes: %v", form, i+1, how, at, got, wrong)
					}
				}
			}
		}
	}
}

func TestABadLineIsNamed(t *testing.T) {
	log := strings.Replace(written("pyscard", exchangesOf(t, "g21")), " 1F 8B ", " 1F ?? ", 1)
	if got, want := told(log), "doubt: the log does not hold EF.PD [14]"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

// Allocation stands in for time too, which a busy machine would distort: all
// that grows here is copied or allocated.
func TestCostIsLinear(t *testing.T) {
	allocated := func(log string) uint64 {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		told(log)
		runtime.ReadMemStats(&after)
		return after.TotalAlloc - before.TotalAlloc
	}
	for start, unit := range map[string]string{
		"":                   written("Anhang B", testcard.AnnexB1()),
		"> 00B00000\n< 00\n": "00 11 22 33\n",
		"APDU: 00 A4 04 0C 06 D2 76 00 00 01 02\nSW: 90 00\n": "APDU: 00 B0 81 00 00\nSW: 01 02 61 02\n",
	} {
		n := 100000 / len(unit)
		small, large := allocated(start+strings.Repeat(unit, n)), allocated(start+strings.Repeat(unit, 8*n))
		if large > 11*small {
			t.Errorf("%.30q: %d bytes allocated, and %d for eight times the log", unit, small, large)
		}
	}
}

func FuzzLog(f *testing.F) {
	own, plain, _, _ := traced(f, rig.New(rig.Named("kvk")), source.Request{}, true)
	redacted, _, _, _ := traced(f, rig.New(rig.Named("g21")), source.Request{Quick: true}, false)
	f.Add(own)
	f.Add(redacted)
	for form := range forms {
		f.Add(written(form, plain))
		f.Add(written(form, testcard.AnnexB1()[:11]))
	}
	f.Fuzz(func(t *testing.T, log string) {
		for e := range Entries(log) {
			trace.Format(e.Exchange, e.Note, false)
		}
		if img := imageOf(log); img.RootAID != nil || img.Memory != nil {
			saved, _ := img.Marshal()
			if _, err := cardimage.Parse(saved, egk.IsPath); err != nil {
				t.Errorf("%s: %v", saved, err)
			}
		}
	})
}

func TestBytesWithColonsAreTakenAfterAnyLabel(t *testing.T) {
	r := rig.New(rig.Named("g21"))
	if _, err := r.Readers("", source.Options{}).Read(t.Context(), source.Request{}); err != nil {
		t.Fatal(err)
	}
	colons := func(data []byte) string { return strings.ReplaceAll(fmt.Sprintf("% X", data), " ", ":") }
	for _, form := range []string{
		"--> %s\n<-- %s\n", "---> %s\n<--- %s\n", "TX %s\nRX %s\n", "Command: %s\nResponse: %s\n", "C=%s\nR=%s\n",
		"to card %s\nfrom card %s\n", "Kommando 1: %s\nAntwort 1: %s\n", "> %s\n< %s\n", "Command: %s Response: %s\n",
		"Command: %s -> %s\n",
	} {
		log := ""
		for _, e := range r.State().Log {
			log += fmt.Sprintf(form, colons(e.Command), colons(e.Answer))
		}
		same := func(got Entry, want rig.Exchange) bool {
			return slices.Equal(got.Command, want.Command) && slices.Equal(got.Answer, want.Answer)
		}
		if !slices.EqualFunc(slices.Collect(Entries(log)), r.State().Log, same) {
			t.Errorf("%q: the entries differ from the exchanges", form)
		}
	}
}

func TestAStrayLineIsNoCommand(t *testing.T) {
	const pair = "c-apdu: 00a4040c07d2760001448000\nr-apdu: 9000\n"
	entries := slices.Collect(Entries(pair + "\t5a0a80276999990000004711\n" + pair))
	if last := entries[len(entries)-1]; len(entries) != 3 || last.Number != 2 {
		t.Errorf("got %d entries, the last with the number %d; want 3, and 2", len(entries), last.Number)
	}
}
