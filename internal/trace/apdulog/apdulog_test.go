package apdulog

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"

	"egk/internal/apdu"
	"egk/internal/cardimage"
	"egk/internal/dev/rig"
	"egk/internal/dev/testcard"
	"egk/internal/egk"
	"egk/internal/source"
	"egk/internal/trace"
)

// ctapiLog writes exchanges in the form of Anhang B.
func ctapiLog(exchanges []testcard.Exchange) (log string) {
	for _, e := range exchanges {
		address := 0
		if e.Terminal {
			address = 1
		}
		log += fmt.Sprintf("CT_data(out) ctn: 1 dad: %d sad: 2 Commandl\xE4nge: %d \r\n% X     ADD a comment \r\nCT_data 0.059 sec \r\n", address, len(e.Command), e.Command)
		log += fmt.Sprintf("CT_data(in) dad: 2 sad: %d Ergebnis: 0 Responselänge: %d \r\n", address, len(e.Answer))
		for line := range slices.Chunk(e.Answer, 16) {
			log += fmt.Sprintf("% X \r\n", line)
		}
	}
	return "CT_init 0.064 sec\r\n" + log + "CT_close 0.000 sec\r\n"
}

func pcscdLog(exchanges []rig.Exchange) (log string) {
	for _, e := range exchanges {
		log += fmt.Sprintf("00000005 [140017] APDU: % X \n00000004 ifdhandler.c:1384:IFDHTransmitToICC() usb\n00171781 [140017] SW: % X \n", e.Command, e.Answer)
	}
	return log
}

// traced reads a card, and returns the trace and what the card saw.
func traced(t testing.TB, r *rig.Rig, request source.Request, withData bool) (string, []rig.Exchange) {
	var out strings.Builder
	terminal := r.Terminal(source.Options{Tracer: trace.New(&out, withData)})
	defer terminal.Close()
	_, _ = source.Read(t.Context(), terminal, request) // failures are what logs are for
	return out.String(), r.State().Log
}

func withFault(fault rig.Fault) *rig.Rig {
	r := rig.New(rig.Named("g21"))
	r.With(func(s *rig.State) { s.Fault = fault })
	return r
}

func sameVSD(a, b *cardimage.Image) bool {
	return !slices.ContainsFunc([]*egk.File{egk.FileGDO, egk.FileStatusVD, egk.FilePD, egk.FileVD}, func(f *egk.File) bool {
		return !slices.Equal(a.Files[f.Path()].Data, b.Files[f.Path()].Data)
	})
}

func TestRebuild(t *testing.T) {
	b1 := testcard.AnnexB1()
	own, plain := traced(t, rig.New(rig.Named("g21")), source.Request{}, true)
	_, other := traced(t, rig.New(rig.Named("other")), source.Request{}, true)
	fetched, _ := traced(t, withFault(rig.Quirks()["t0-61xx"]), source.Request{}, true)
	var wrapped string
	for line := range strings.Lines(own) {
		for len(line) > 130 && line[0] == '<' || len(line) > 130 && !strings.Contains(line[:119], "#") {
			cut := strings.LastIndex(line[:119], " ")
			wrapped, line = wrapped+line[:cut]+"\r\n", line[cut+1:]
		}
		wrapped += line
	}
	for name, test := range map[string]struct{ log, card string }{
		"Anhang B1":          {ctapiLog(b1), "g1"},
		"Anhang B2":          {ctapiLog(slices.Concat(b1[:12], testcard.AnnexB2())), "g1-b2"},
		"own trace":          {own, "g21"},
		"T=0":                {fetched, "g21"},
		"PowerShell":         {".\\egk.exe : " + wrapped, "g21"},
		"pcscd":              {pcscdLog(plain), "g21"},
		"two cards":          {pcscdLog(slices.Concat(plain, other)), "other"},
		"second card pulled": {pcscdLog(slices.Concat(plain, other[:7])), "g21"},
	} {
		img, _, err := Rebuild(Entries(test.log))
		if err != nil || !sameVSD(img, testcard.Get(test.card)) || img.Quick || img.Mobile {
			t.Errorf("%s: %v", name, err)
		} else if _, err := egk.GenerationOf(img); err != nil {
			t.Errorf("%s: %v", name, err)
		}
		if fault := FirstFault(Entries(test.log)); fault != nil {
			t.Errorf("%s: %+v", name, fault)
		}
	}

	redacted, _ := traced(t, rig.New(rig.Named("g21")), source.Request{}, false)
	for log, want := range map[string]error{redacted: ErrRedacted, "nothing": ErrNoData} {
		if _, _, err := Rebuild(Entries(log)); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}

func TestFirstFault(t *testing.T) {
	for want, r := range map[string]*rig.Rig{
		"":                                     rig.New(rig.Named("g1")),
		" ":                                    rig.New(rig.Named("kvk")),
		"7 SELECT DF.HCA: deactivated (6283)":  rig.New(rig.Named("blocked")),
		"8 READ BINARY EF.StatusVD: an update": rig.New(rig.Named("open")),
		"3 SELECT MF of an eGK: file not":      rig.New(rig.Named("hba")),
		"9 READ BINARY EF.PD: no card":         withFault(rig.Mishaps()["pulled"].At(6, 1)),
		"9 READ BINARY EF.PD: wrong length (6700) true":                   withFault(rig.Quirks()["extended-refused"]),
		"9 READ BINARY EF.PD: " + apdu.ErrTransmission.Error() + " false": withFault(rig.Mishaps()["broken"].At(6, 99)),
	} {
		log, _ := traced(t, r, source.Request{}, false)
		got := ""
		if f := FirstFault(Entries(log)); f != nil {
			got = fmt.Sprintf("%d %s: %s %v", f.Number, f.Name, f.Reason, f.Recovered)
		}
		want = strings.TrimSpace(want)
		if !strings.HasPrefix(got, want) || want == "" && got != "" {
			t.Errorf("got %q, want %q in\n%s", got, want, log)
		}
	}
}

func walk(log string) {
	FirstFault(Entries(log))
	_, _, _ = Rebuild(Entries(log))
}

// Allocation stands in for time too, which a busy machine would distort: all
// that grows here is copied or allocated.
func TestCostIsLinear(t *testing.T) {
	allocated := func(log string) uint64 {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		walk(log)
		runtime.ReadMemStats(&after)
		return after.TotalAlloc - before.TotalAlloc
	}
	for start, unit := range map[string]string{
		"":                   ctapiLog(testcard.AnnexB1()),
		"> 00B00000\n< 00\n": "00 11 22 33\n",
		"APDU: 00 A4 04 0C 06 D2 76 00 00 01 02\nSW: 90 00\n": "APDU: 00 B0 81 00 00\nSW: 01 02 61 02\n",
	} {
		n := 100000 / len(unit)
		if small, large := allocated(start+strings.Repeat(unit, n)), allocated(start+strings.Repeat(unit, 8*n)); large > 11*small {
			t.Errorf("%.30q: %d bytes allocated, and %d for eight times the log", unit, small, large)
		}
	}
}

func FuzzLog(f *testing.F) {
	own, plain := traced(f, rig.New(rig.Named("kvk")), source.Request{}, true)
	redacted, _ := traced(f, rig.New(rig.Named("g21")), source.Request{Quick: true}, false)
	for _, log := range []string{own, redacted, pcscdLog(plain), ctapiLog(testcard.AnnexB1()[:11])} {
		f.Add(log)
	}
	f.Fuzz(func(t *testing.T, log string) {
		for e := range Entries(log) {
			trace.Format(e.Exchange, e.Note, false)
		}
		FirstFault(Entries(log))
		img, _, err := Rebuild(Entries(log))
		if err != nil {
			return
		}
		saved, _ := img.Marshal()
		if _, err := cardimage.Parse(saved, egk.IsPath); err != nil {
			t.Errorf("%s: %v", saved, err)
		}
	})
}
