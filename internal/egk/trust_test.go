package egk_test

import (
	"errors"
	"testing"

	"egk/internal/apdu"
	"egk/internal/dev/rig"
	"egk/internal/dev/testcard"
	"egk/internal/egk"
)

func disturbed(card *rig.Card, fault rig.Fault) (*egk.Card, *rig.Rig) {
	r := rig.WithFault(card, fault)
	return egk.NewCard(egk.Link{Transmitter: r.Card(0), ATR: card.Image.ATR}), r
}

func TestNoFileComesFromAnotherFolder(t *testing.T) {
	pin, _ := egk.ParsePIN(rig.PIN)
	dump := func(fault rig.Fault) (string, int, error) {
		card, r := disturbed(rig.Named("full"), fault)
		if err := card.Unlock(pin, false); err != nil {
			return "", 0, err
		}
		img, err := card.Dump()
		if err != nil {
			return "", 0, err
		}
		data, err := img.Marshal()
		return string(data), len(r.State().Log), err
	}
	want, commands, _ := dump(nil)
	noticed := 0
	for at := range commands {
		switch got, _, err := dump(rig.Faults()["reset-unnoticed"].At(at, 1)); {
		case errors.Is(err, apdu.ErrReset):
			noticed++
		case got != want:
			t.Errorf("a reset before command %d gives another image, or %v", at, err)
		}
	}
	if noticed < commands/3 {
		t.Errorf("only %d of %d resets were noticed", noticed, commands)
	}
}

func TestAStrayAnswerCostsOneCommand(t *testing.T) {
	for at := range 8 {
		for _, name := range []string{"6986", "6300", "6581"} {
			card, r := disturbed(rig.Named("g21"), rig.Faults()[name].At(at, 1))
			if _, err := card.Read(false); err != nil || len(r.State().Log) != 9 || len(card.Strays()) != 1 {
				t.Errorf("%s at %d: %d commands, %v", name, at, len(r.State().Log), err)
			}
		}
	}
}

func TestADoorBadgeGetsNoCommand(t *testing.T) {
	badge := rig.Named("foreign")
	badge.Image.ATR = testcard.Hex("3B8F8001804F0CA000000306030001000000006A")
	card, r := disturbed(badge, rig.Faults()["6300"])
	if _, err := card.Read(false); !errors.Is(err, egk.ErrNotInsurance) || egk.Transient(err) || len(r.State().Log) > 0 {
		t.Errorf("got %v, want a lasting %v, and no command", err, egk.ErrNotInsurance)
	}
}

func TestOnlyAnEGKGetsThePIN(t *testing.T) {
	pin, _ := egk.ParsePIN(rig.PIN)
	for name, want := range map[string]error{"kvk": egk.ErrNoPIN, "hba": egk.ErrNotInsurance} {
		card, _ := disturbed(rig.Named(name), nil)
		if err := card.Unlock(pin, true); !errors.Is(err, want) || card.PINSent() {
			t.Errorf("%s: got %v, want %v, and no PIN sent", name, err, want)
		}
	}
}

// The card claims that it takes the PIN, and its ATR may not tell where it lies.
func TestNoPINGoesOverTheAirInTheClear(t *testing.T) {
	pin, _ := egk.ParsePIN(rig.PIN)
	card, r := disturbed(rig.Contactless("g21"), func(a rig.Attempt) ([]byte, error) {
		if a.Command[0] == apdu.ClassGematik {
			return testcard.Hex("63C3"), nil
		}
		return a.Pass()
	})
	err := card.Unlock(pin, false)
	_, rawErr := card.Send(testcard.Hex("002000020826123456FFFFFFFF"))
	for _, e := range r.State().Log {
		if apdu.CarriesPIN(e.Command) {
			t.Errorf("sent %X", e.Command)
		}
	}
	if !errors.Is(err, egk.ErrNeedsCAN) || !errors.Is(rawErr, egk.ErrNeedsCAN) {
		t.Errorf("got %v, %v; want %v twice", err, rawErr, egk.ErrNeedsCAN)
	}
}

func TestAfterThePINNoMoreIsAskedThanHasArrived(t *testing.T) {
	pin, _ := egk.ParsePIN(rig.PIN)
	card, _ := disturbed(rig.Named("full"), func(a rig.Attempt) ([]byte, error) {
		answer, err := a.Pass()
		if len(answer) > 514 {
			t.Errorf("%X brings %d bytes", a.Command, len(answer))
		}
		return answer, err
	})
	_, err := card.Fingerprint()
	err = errors.Join(err, card.Unlock(pin, false))
	img, fetchErr := card.Fetch(egk.Lookup("DPE"))
	if err != nil || fetchErr != nil || len(img.Files["DF.DPE/EF.DPE"].Data) < 3000 {
		t.Errorf("got %v, %v; want no error, and all of EF.DPE", err, fetchErr)
	}
}
