package matrix

import (
	"fmt"
	"strings"
	"testing"

	"egk/internal/dev/rig"
	"egk/internal/konnektor"
)

func TestEveryFaultIsToldInGerman(t *testing.T) {
	eachScene(t, func(t *testing.T, s scene) {
		commands := len(s.undisturbed(t.Context()).state.Log)
		s.job = strings.Replace(s.job, "doctor -f json", "doctor", 1) + " --lang de"
		for _, name := range faultNames() {
			for _, at := range []int{0, commands / 2, commands - 1} {
				if !s.sampled(fmt.Sprint(name, at)) {
					continue
				}
				o := s.run(t.Context(), s.onFirstSlot(rig.Faults()[name].At(at, lasting)))
				told := o.stderr
				if strings.HasPrefix(s.job, "doctor") {
					told += o.stdout
				}
				if !rig.AllGerman(told) {
					t.Errorf("%s at %d:\n%s", name, at, told)
				}
			}
		}
	})
}

func TestAKonnektorIsSetUpInGerman(t *testing.T) {
	k := startKonnektor(t, konnektor.LoginCertificate, listed("SMC-B", "2026-04-01Z"), listed("HBA", "2026-01-01Z"))
	path := saved(t, nil)
	for _, args := range [][]string{
		connectArgs(k, path, "--certificate", saved(t, k.Client.P12()), "--fingerprint", fingerprint(k)),
		{"connect", "-o", path, "--reader", "Labor"}, {"doctor", "--konnektor", path},
	} {
		if o := egk(t, rig.Password, append(args, "--lang", "de")...); o.status != 0 || !rig.AllGerman(o.stdout+o.stderr) {
			t.Errorf("got %+v, want status 0, and no English", o)
		}
	}
}

func TestAKonnektorsFaultsAreToldInGerman(t *testing.T) {
	for name, fault := range konnektorFaults {
		if name == "silent" {
			continue
		}
		for _, at := range []string{"directory", "ReadVSD"} {
			k := startKonnektor(t, konnektor.LoginNone, desk("g21")...)
			k.With(func(s *rig.KonnektorState) { s.Fault = during(at, fault.answer) })
			o := egk(t, "", "read", "--lang", "de", "--konnektor", settingsFile(t, k.Settings(konnektor.LoginNone)))
			if o.status == 0 || !rig.AllGerman(o.stderr) {
				t.Errorf("%s at %s:\n%s", name, at, o.stderr)
			}
		}
	}
}
