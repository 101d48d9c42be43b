package matrix

import (
	"bytes"
	"crypto/tls"
	"encoding/base64"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"egk/internal/dev/rig"
	"egk/internal/konnektor"
)

func pinOf(id rig.Identity) string { return base64.StdEncoding.EncodeToString(id.Raw) }

func contentOf(path string) string {
	data, _ := os.ReadFile(path)
	return string(data)
}

func TestConnectNamesAllThatIsMissing(t *testing.T) {
	path := filepath.Join(t.TempDir(), "praxis.kon")
	for want, args := range map[string][]string{
		"needs URL, --mandant, --client-system, --workplace, -o\n": nil,
		"needs URL, --mandant, --client-system, --workplace\n":     {"-o", path},
		"needs URL, --client-system, --workplace\n":                {"-o", saved(t, []byte("{}")), "--mandant", "M"},
		"lack url, mandantId, clientSystemId, workplaceId\n":       {"-o", saved(t, []byte("{}"))},
		"needs --mandant, --workplace\n":                           {"127.0.0.1:1", "--client-system", "C", "-o", path},
	} {
		if o := egk(t, "", append([]string{"connect"}, args...)...); o.status != 2 || !strings.Contains(o.stderr, want) {
			t.Errorf("%v: got %+v, want status 2 and %q", args, o, want)
		}
	}
}

func TestConnectLooksAtTheCertificateFileFirst(t *testing.T) {
	k := startKonnektor(t, konnektor.LoginCertificate)
	for want, content := range map[string][]byte{
		"unpack": []byte("PK\x03\x04"), "openssl pkcs12": []byte("-----BEGIN CERTIFICATE-----\n"), "would overwrite": k.Client.P12(),
	} {
		file, path := saved(t, content), filepath.Join(t.TempDir(), "praxis.kon")
		if want == "would overwrite" {
			path = file
		}
		o := egk(t, rig.Password, connectArgs(k, path, "--certificate", file, "--fingerprint", fingerprint(k))...)
		if o.status != 2 || !strings.Contains(o.stderr, want) || contentOf(file) != string(content) || k.State().Connections > 0 {
			t.Errorf("%s: got %+v, want status 2, the file as it was, and no connection", want, o)
		}
	}
}

// byHand is a file as a person or another tool has written it.
const byHand = `{
    "comment": {"trustStore": "Empfang <links>"},
    "URL": "%s/kon1/",  "mandantId": "A&B", "clientSystemId": "egk", "workplaceId": "Empfang",
    "TrustStore": %s ,
    "credentials": {"type": "basic", "username": "${LOGIN}", "password": "%s"},
    "telematikId": 1.50
}
`

func TestARenewedCertificateTakesOneCommand(t *testing.T) {
	k := startKonnektor(t, konnektor.LoginPassword, desk("g21")...)
	written := func(store string) string {
		return fmt.Sprintf(byHand, k.URL, store, strings.ReplaceAll(rig.Password, "${", "$${"))
	}
	old, renewed := written("[\n\""+pinOf(rig.NewIdentity(nil))+"\"]"), written(`["`+pinOf(k.Identity)+`"]`)
	withLogin := func(name string) string { return map[string]string{"LOGIN": "egk"}[name] }
	path := saved(t, []byte(old))

	for _, command := range []string{"read", "watch", "readers", "doctor"} {
		o := egkWith(t, withLogin, "", command, "--konnektor", path)
		told := strings.Join(strings.Fields(o.stdout+o.stderr), " ")
		if o.status != 3 || !strings.Contains(told, "may have been renewed") || !strings.Contains(told, "egk connect -o "+path) {
			t.Errorf("%s: got %+v, want status 3, and how to pin a renewed certificate", command, o)
		}
	}
	unasked := egkWith(t, withLogin, "yes\n", "connect", "-o", path)
	wrong := egkWith(t, withLogin, "", "connect", "-o", path, "--fingerprint", strings.Repeat("00", 32))
	if unasked.status != 2 || wrong.status != 3 || contentOf(path) != old || k.State().Calls != nil {
		t.Errorf("got %+v, %+v, %v; want status 2 and 3, the file as it was, and no call", unasked, wrong, k.State().Calls)
	}
	// A service's variable may not be set in the shell.
	for want, getenv := range map[string]func(string) string{"accepted": withLogin, "login was not tried": noVariables} {
		path := saved(t, []byte(old))
		o := egkWith(t, getenv, "", "connect", "-o", path, "--fingerprint", fingerprint(k))
		if o.status != 0 || !strings.Contains(o.stderr, want) || contentOf(path) != renewed {
			t.Errorf("got %+v\n%s\nwant status 0, %q, and the new pin", o, contentOf(path), want)
		}
	}

	path = saved(t, []byte(renewed))
	o := egkWith(t, withLogin, "", "connect", "-o", path, "--reader", "lab")
	want := strings.Replace(renewed, "1.50", "1.50,\n    "+`"egkTerminal": {"id":"id-Labor","name":"Labor","mac":"02-0A"}`, 1)
	if o.status != 0 || contentOf(path) != want {
		t.Errorf("got %+v\n%s\nwant status 0 and %s", o, contentOf(path), want)
	}
}

func TestAServerThatIsTrustedLeavesTheStoreAlone(t *testing.T) {
	authority := rig.NewIdentity(nil)
	k := rig.StartKonnektor(rig.NewIdentity(&authority), konnektor.LoginNone, tls.VersionTLS12, desk("g21")...)
	t.Cleanup(k.Close)
	for _, entry := range []string{pinOf(authority), pinOf(k.Identity)[:64] + "\n" + pinOf(k.Identity)[64:]} {
		settings := k.Settings(konnektor.LoginNone)
		settings.TrustStore, settings.ExpectedHost = []string{pinOf(rig.NewIdentity(nil)), entry}, "konnektor.konlan"
		path := settingsFile(t, settings)
		o := egk(t, "", "connect", "-o", path, "--reader", "Labor")
		after, _ := konnektor.ParseSettings([]byte(contentOf(path)), noVariables)
		if o.status != 0 || !slices.Equal(after.TrustStore, settings.TrustStore) || after.Desk.Name != "Labor" {
			t.Errorf("got %+v\n%s\nwant the same pin, and the desk Labor", o, contentOf(path))
		}
	}
}

func TestANewLoginKeepsTheRestOfTheFile(t *testing.T) {
	k := startKonnektor(t, konnektor.LoginCertificate, desk("g21")...)
	settings := k.Settings(konnektor.LoginPassword)
	settings.InsecureSkipVerify, settings.TrustStore = true, nil
	path := settingsFile(t, settings)
	o := egk(t, rig.Password, "connect", "-o", path, "--certificate", saved(t, k.Client.P12()), "--fingerprint", fingerprint(k))
	if read := egk(t, "", "read", "--konnektor", path); o.status != 0 || read.status != 0 {
		t.Errorf("got %+v, %+v; want status 0 twice", o, read)
	}
}

func TestADeskKeepsToItsTerminal(t *testing.T) {
	k := startKonnektor(t, konnektor.LoginNone, rig.Plug("smcb", "Labor"), rig.Plug("other", "Labor"))
	path := filepath.Join(t.TempDir(), "praxis.kon")
	connect := func(more ...string) outcome {
		return egk(t, "", connectArgs(k, path, append(more, "--fingerprint", fingerprint(k))...)...)
	}
	none, several := connect("--reader", "x"), connect("--reader", "a")
	if none.status != 3 || several.status != 2 || contentOf(path) != "" {
		t.Errorf("got %+v, %+v; want status 3 and 2, and no file", none, several)
	}
	if o := connect(); o.status != 0 || !strings.Contains(o.stderr, "several terminals") ||
		!strings.Contains(o.stderr, "$EGK_KONNEKTOR") {
		t.Errorf("got %+v, want status 0, and a warning of several terminals", o)
	}
	if o := connect("--reader", "0"); o.status != 0 || strings.Contains(o.stderr, "several terminals") {
		t.Errorf("got %+v, want status 0 without that warning", o)
	}

	nextDoor := func(name string) string { return map[string]string{"EGK_READER": "Labor"}[name] }
	for want, o := range map[string]outcome{
		`4 no card of a patient is in "Empfang"`: egk(t, "", "read", "--konnektor", path),
		"0 Probst":                               egk(t, "", "read", "--konnektor", path, "--reader", "1"),
		"0 Jörg":                                 egkWith(t, nextDoor, "", "read", "--konnektor", path),
		"0 Labor":                                egk(t, "", "readers", "--konnektor", path),
	} {
		if fmt.Sprint(o.status) != want[:1] || !strings.Contains(o.stdout+o.stderr, want[2:]) {
			t.Errorf("%s: got %+v, want that status and text", want, o)
		}
	}
	k.With(func(s *rig.KonnektorState) { s.Cards, s.Calls = append(s.Cards, rig.Plug("g21", "Empfang")), nil })
	o := egk(t, "", "read", "--konnektor", path)
	if !strings.Contains(o.stdout, "Mustergültig") ||
		!slices.Equal(k.State().Calls, []string{"directory", "GetCards", "GetCardTerminals", "ReadVSD"}) {
		t.Errorf("%+v after %v", o, k.State().Calls)
	}

	path = saved(t, bytes.ReplaceAll([]byte(contentOf(path)), []byte("id-Empfang"), []byte("id-old")))
	if o := egk(t, "", "read", "--konnektor", path); o.status != 0 {
		t.Errorf("got %+v, want the terminal to be known by its address", o)
	}
	path = saved(t, bytes.ReplaceAll([]byte(contentOf(path)), []byte("02-0E"), []byte("02-FF")))
	for _, command := range []string{"read", "watch", "doctor"} {
		if o := egk(t, "", command, "--konnektor", path); o.status != 3 || !strings.Contains(o.stdout+o.stderr, "--reader NAME") {
			t.Errorf("%s: got %+v, want status 3, and the hint to choose anew", command, o)
		}
	}
}

func TestTheSavedIDIsCheckedAgainstItsDevice(t *testing.T) {
	for _, test := range []struct {
		savedMAC, name, mac string
		status              int
	}{
		{"02-0E", "Anmeldung", "02-0e", 0}, {"02-0E", "Empfang", "02-FF", 0}, {"02-0E", "Labor", "02-0A", 3},
		{"", "Empfang", "02-0E", 0}, {"", "Anmeldung", "", 3}, // as release 1.3 has saved it
	} {
		k := startKonnektor(t, konnektor.LoginNone, desk("kvk-private")...)
		k.With(func(s *rig.KonnektorState) { s.Devices = [][3]string{{"Empfang", test.name, test.mac}} })
		settings := k.Settings(konnektor.LoginNone)
		settings.Desk = konnektor.Desk{ID: "id-Empfang", Name: "Empfang", MAC: test.savedMAC}
		for _, command := range []string{"read", "watch --count=1", "doctor"} {
			o := egk(t, "", append(strings.Fields(command), "--konnektor", settingsFile(t, settings))...)
			if o.status != test.status ||
				(o.status != 0 && (count(k, "ReadKVK") > 0 || !strings.Contains(o.stdout+o.stderr, "--reader NAME"))) {
				t.Errorf("%s, %+v: got %+v; want that status, and after a failure no read but the hint to choose anew",
					command, test, o)
			}
		}
	}
}

func TestARunningWatchTakesTheNewPin(t *testing.T) {
	if testing.Short() {
		t.Skip("it polls in real time")
	}
	t.Parallel()
	k := rig.StartKonnektor(rig.NewIdentity(nil), konnektor.LoginNone, tls.VersionTLS12, rig.Plug("smcb", "Empfang"))
	t.Cleanup(k.Close)
	path, ended := settingsFile(t, k.Settings(konnektor.LoginNone)), make(chan outcome)
	go func() {
		ended <- egk(t, "", "watch", "--count", "1", "--wait", "20", "--field", "card.type", "--konnektor", path)
	}()
	awaitLooks(t.Context(), k, 3)
	k.Renew()
	k.With(holds(desk("g21")...))
	awaitLooks(t.Context(), k, 1) // in vain
	renewal := egk(t, "", "connect", "-o", path, "--fingerprint", fingerprint(k))
	o := <-ended
	if renewal.status != 0 || o.stdout != "eGK\n" || strings.Count(o.stderr, "fingerprint, run egk connect -o "+path) != 1 {
		t.Errorf("got %+v, %+v; want the card, and one hint to pin anew", renewal, o)
	}
}
