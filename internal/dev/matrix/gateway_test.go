package matrix

// A gateway stands before the Konnektor, and each failure blames the right part.

import (
	"bytes"
	"crypto/tls"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"

	"egk/internal/cli"
	"egk/internal/dev/rig"
	"egk/internal/konnektor"
)

func wantFailure(t *testing.T, name string, o outcome, status int, want, unwanted string) {
	t.Helper()
	if told := o.stderr + o.stdout; o.status != status || !strings.Contains(told, want) || strings.Contains(told, unwanted) {
		t.Errorf("%s: status %d with %s\nwant %d with %q, and without %q", name, o.status, told, status, want, unwanted)
	}
}

func TestHTTP400IsTheCertificatesRefusalOnlyIfOneWasAskedFor(t *testing.T) {
	t.Parallel()
	for _, command := range []string{"read", "watch", "readers", "doctor"} {
		for _, asks := range []bool{false, true} {
			k := startKonnektor(t, konnektor.LoginNone, desk("g21")...)
			k.With(func(s *rig.KonnektorState) {
				s.Fault = func(_ string, w http.ResponseWriter) bool { answer(400, "<html>400</html>")(w); return true }
				if asks {
					k.TLS.ClientAuth = tls.RequestClientCert
				}
			})
			o := egk(t, "", command, "--konnektor", settingsFile(t, k.Settings(konnektor.LoginNone)))
			if asks {
				wantFailure(t, command, o, 6, "wants a client certificate", "URL")
			} else {
				wantFailure(t, command, o, 3, "URL", "wants a client certificate")
			}
		}
	}
}

func TestHTTP403AfterOtherOperationsIsThatOneBarred(t *testing.T) {
	t.Parallel()
	for _, test := range []struct {
		command, barred string
		status          int
		want, unwanted  string
	}{
		{"read", "ReadVSD", 6, "bars ReadVSD", "password"},
		{"watch --count 1", "ReadVSD", 6, "bars ReadVSD", "password"},
		{"watch --unattended", "GetCardTerminals", 6, "bars GetCardTerminals", "password"},
		{"doctor", "GetPinStatus", 0, "does not tell whether it is unlocked", "password"},
		{"read", "GetCards", 6, "does not admit", "password"},
	} {
		k := startKonnektor(t, konnektor.LoginNone, desk("g21")...)
		k.With(func(s *rig.KonnektorState) { s.Fault = during(test.barred, answer(403, "Forbidden")) })
		args := append(strings.Fields(test.command), "--konnektor", settingsFile(t, k.Settings(konnektor.LoginNone)))
		wantFailure(t, test.command, egk(t, "", args...), test.status, test.want, test.unwanted)
	}
}

func TestAGatewaysStatusBlamesNothingThatHasWorked(t *testing.T) {
	t.Parallel()
	for _, test := range []struct {
		login, operation string
		http, status     int
		want, unwanted   string
	}{
		{konnektor.LoginCertificate, "ReadVSD", 400, 8, "HTTP 400", "client certificate"},
		{konnektor.LoginCertificate, "GetCards", 403, 6, "HTTP 403", "password"},
		{konnektor.LoginPassword, "GetCards", 403, 6, "password", "admit"},
		{konnektor.LoginPassword, "directory", 502, 3, "down or starting", "URL"},
		{konnektor.LoginPassword, "directory", 503, 3, "down or starting", "URL"},
		{konnektor.LoginPassword, "ReadVSD", 502, 8, "down or starting", "proxy"},
	} {
		for _, command := range []string{"read", "watch --count 1"} {
			k := startKonnektor(t, test.login, desk("g21")...)
			k.With(func(s *rig.KonnektorState) { s.Fault = during(test.operation, answer(test.http, "<html></html>")) })
			args := append(strings.Fields(command), "--konnektor", settingsFile(t, k.Settings(test.login)))
			wantFailure(t, fmt.Sprint(command, test), egk(t, "", args...), test.status, test.want, test.unwanted)
		}
	}
}

func TestACardThatTheKonnektorDoesNotRecogniseIsShown(t *testing.T) {
	t.Parallel()
	for _, terminal := range []string{"Labor", "Empfang"} {
		dead := rig.Plug("g21", terminal)
		dead.Type = konnektor.Unknown
		k := startKonnektor(t, konnektor.LoginNone, rig.Plug("smcb", "Labor"), dead)
		for _, command := range []string{"readers", "doctor"} {
			o := egk(t, "", command, "--konnektor", settingsFile(t, k.Settings(konnektor.LoginNone)))
			wantFailure(t, command, o, 0, "a card that the", "unknown card")
			wantFailure(t, command, o, 0, "SMC-B", "Everything")
		}
	}
}

func TestNoCardNamesATerminalThatIsOff(t *testing.T) {
	t.Parallel()
	k := startKonnektor(t, konnektor.LoginNone, rig.Plug("smcb", "Labor"), rig.Plug("g21", "Empfang"))
	k.With(func(s *rig.KonnektorState) { s.Offline = "Empfang" })
	for _, command := range []string{"read", "read --wait 0.2", "watch --wait 0.2", "watch --wait 0.2 --reader Empfang"} {
		args := append(strings.Fields(command), "--konnektor", settingsFile(t, k.Settings(konnektor.LoginNone)))
		wantFailure(t, command, egk(t, "", args...), 4, `not connected to the Konnektor: "Empfang"`, `"Empfang", "Labor";`)
	}
}

func TestALockedSMCBNamesTheClientSystemNext(t *testing.T) {
	t.Parallel()
	k := startKonnektor(t, konnektor.LoginNone, desk("g21")...)
	k.With(func(s *rig.KonnektorState) { s.Locked = true })
	o := egk(t, "", "read", "--konnektor", settingsFile(t, k.Settings(konnektor.LoginNone)))
	wantFailure(t, "read", o, 6, "the practice software's client system", "password")
}

func TestHTTP403ForAnOperationThatHasWorkedIsTheLogin(t *testing.T) {
	smcb := rig.Plug("smcb", "Labor")
	forbidden := func(s *rig.KonnektorState) { s.Fault = during("GetCards", answer(403, "Forbidden")) }
	checkAll(t, map[string]watchRun{
		"a password that is changed": {steps: []step{holds(smcb), forbidden}, told: map[string]int{"password": 1, "bars": 0}},
	})
}

func TestAVerdictDoesNotVouchForAnSMCBThatWasNotAsked(t *testing.T) {
	t.Parallel()
	k := startKonnektor(t, konnektor.LoginNone, desk("g21")...)
	k.With(func(s *rig.KonnektorState) { s.Fault = during("GetPinStatus", answer(403, "Forbidden")) })
	o := egk(t, "", "doctor", "-v", "--konnektor", settingsFile(t, k.Settings(konnektor.LoginNone)))
	if got, want := verdictOn(t.Context(), o.stderr), "Not checked: whether the SMC-B is unlocked"; !strings.Contains(got, want) {
		t.Errorf("got %s\nwant %q", got, want)
	}
}

func TestAShortWaitDoesNotHideAKonnektorThatHangsFromTheStart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		k := rig.NewKonnektor()
		k.With(func(s *rig.KonnektorState) { s.Hangs = true })
		var stderr bytes.Buffer
		system := cli.System{Stderr: &stderr, Getenv: noVariables, Now: today, Devices: k.Devices()}
		args := []string{"watch", "--wait", "1", "--konnektor", settingsFile(t, k.Settings(konnektor.LoginPassword))}
		status := cli.Run(t.Context(), system, args)
		wantFailure(t, "watch", outcome{status: status, stderr: stderr.String()}, 8, "within 10s", "no card")
	})
}
