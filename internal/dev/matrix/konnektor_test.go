package matrix

import (
	"bytes"
	"crypto/tls"
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"egk/internal/cli"
	"egk/internal/dev/rig"
	"egk/internal/dev/testcard"
	"egk/internal/format"
	"egk/internal/konnektor"
)

func startKonnektor(t *testing.T, login string, cards ...rig.Plugged) *rig.Konnektor {
	k := rig.StartKonnektor(rig.NewIdentity(nil), login, tls.VersionTLS12, cards...)
	t.Cleanup(k.Close)
	return k
}

func desk(patient string) []rig.Plugged {
	return []rig.Plugged{rig.Plug("smcb", "Empfang"), rig.Plug(patient, "Empfang")}
}

func saved(t *testing.T, data []byte) string {
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func settingsFile(t *testing.T, s konnektor.Settings) string {
	return saved(t, s.Marshal())
}

var secrets = regexp.MustCompile(`Mustergültig|M000047119|00004711|H4sI|geheim`)

// egk runs a command line. Whatever happens, no secret may get into anything but a record.
func egk(t *testing.T, stdin string, args ...string) outcome {
	return egkWith(t, noVariables, stdin, args...)
}

func egkWith(t *testing.T, getenv func(string) string, stdin string, args ...string) outcome {
	var stdout, stderr bytes.Buffer
	system := cli.System{Stdin: strings.NewReader(stdin), Stdout: &stdout, Stderr: &stderr, Getenv: getenv, Now: today}
	o := outcome{status: cli.Run(t.Context(), system, args)}
	o.stdout, o.stderr = stdout.String(), stderr.String()
	if secrets.MatchString(o.stderr) || (args[0] != "read" && secrets.MatchString(o.stdout)) {
		t.Errorf("%v gives a secret away: %s%s", args, o.stdout, o.stderr)
	}
	return o
}

func connectArgs(k *rig.Konnektor, path string, more ...string) []string {
	return append(
		[]string{"connect", k.URL + "/kon1/", "--mandant", "A&B", "--client-system", "egk", "--workplace", "Empfang", "-o", path},
		more...)
}

func fingerprint(k *rig.Konnektor) string {
	return konnektor.Certificate{Certificate: k.Identity.Certificate}.Fingerprint()
}

func TestAKonnektorGivesTheCardsOwnRecord(t *testing.T) {
	ofTheRun := regexp.MustCompile(
		`"source":\{.*?\}|(?m)^EGK_SOURCE.*|[-0-9a-f]{36}|\|\w{20}\||Z,(image|konnektor),("[^"]*"|[^,]*)`,
	)
	for _, card := range []string{"g21", "kvk-private"} {
		k := startKonnektor(t, konnektor.LoginCertificate, desk(card)...)
		image, _ := testcard.Get(card).Marshal()
		for _, name := range format.Names() {
			got := egk(t, "", "read", "-f", name, "--konnektor", settingsFile(t, k.Settings(konnektor.LoginCertificate)))
			want := egk(t, "", "read", "-f", name, "--expiry", "--image", saved(t, image))
			if got.status != 0 || ofTheRun.ReplaceAllString(got.stdout, "") != ofTheRun.ReplaceAllString(want.stdout, "") {
				t.Errorf("%s as %s: %s\n got %s\nwant %s", card, name, got.stderr, got.stdout, want.stdout)
			}
		}
		if s := k.State(); len(s.Calls) != 3*len(format.Names()) || s.Connections != len(format.Names()) {
			t.Errorf("%d connections for %v", s.Connections, s.Calls)
		}
	}
}

// The names, namespaces and order are those of gematik's VSDService.xsd and its WSDL.
func TestReadVSDAsksForNoOnlineCheck(t *testing.T) {
	cards := desk("g21")
	k := startKonnektor(t, konnektor.LoginNone, cards...)
	egk(t, "", "read", "--konnektor", settingsFile(t, k.Settings(konnektor.LoginNone)))
	for _, want := range []string{
		`/ws/VSDService "http://ws.gematik.de/conn/vsds/VSDService/v6.0#ReadVSD" `,
		`<op:ReadVSD xmlns:op="http://ws.gematik.de/conn/vsds/VSDService/v5.2"`,
		"<op:EhcHandle>" + cards[1].Handle + "</op:EhcHandle><op:HpcHandle>" + cards[0].Handle + "</op:HpcHandle>" +
			"<op:PerformOnlineCheck>false</op:PerformOnlineCheck><op:ReadOnlineReceipt>false</op:ReadOnlineReceipt>" +
			"<ctx:Context><conn:MandantId>A&amp;B<",
	} {
		if got := k.State().Requests[2]; !strings.Contains(got, want) {
			t.Errorf("%s\nlacks %s", got, want)
		}
	}
}

// konnektorFaults has the exit statuses that each may end in.
var konnektorFaults = map[string]struct {
	answer   func(http.ResponseWriter)
	statuses []int
}{
	"hangs up":   {func(http.ResponseWriter) { panic(http.ErrAbortHandler) }, []int{8}},
	"silent":     {func(http.ResponseWriter) { time.Sleep(1500 * time.Millisecond) }, []int{8}},
	"cut off":    {answer(200, "<a>Mustergültig", "Content-Length", "99"), []int{8}},
	"no HTTP":    {garbage, []int{8}},
	"empty":      {answer(200, ""), []int{3, 8}},
	"login page": {answer(200, "<html><p>Mustergültig"), []int{3, 8}},
	"redirect":   {answer(307, "", "Location", "/kon1/connector.sds"), []int{3, 8}},
	"endless":    {answer(200, strings.Repeat("<a>", 2<<20)), []int{8}},
	"nested":     {answer(200, strings.Repeat("<a>", 1<<20)), []int{3, 8}},
	"gateway":    {answer(502, "Bad Gateway"), []int{3, 8}},
	"401":        {answer(401, "Mustergültig"), []int{6}},
	"4001":       {func(w http.ResponseWriter) { rig.SendFault(w, 4001) }, []int{3}},
	"4008":       {func(w http.ResponseWriter) { rig.SendFault(w, 4008) }, []int{8}},
	"4999":       {func(w http.ResponseWriter) { rig.SendFault(w, 4999) }, []int{1}},
}

func answer(status int, body string, header ...string) func(http.ResponseWriter) {
	return func(w http.ResponseWriter) {
		if header != nil {
			w.Header().Set(header[0], header[1])
		}
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

func garbage(w http.ResponseWriter) {
	if connection, _, err := http.NewResponseController(w).Hijack(); err == nil {
		_, _ = io.WriteString(connection, "Mustergültig\r\n\r\n")
		_ = connection.Close()
	}
}

// during answers one operation in the Konnektor's place.
func during(at string, answer func(http.ResponseWriter)) func(string, http.ResponseWriter) bool {
	return func(operation string, w http.ResponseWriter) bool {
		if operation == at {
			answer(w)
		}
		return operation == at
	}
}

func TestEveryFaultAtEveryRequest(t *testing.T) {
	listing := []string{"directory", "GetCards", "GetCardTerminals"}
	for _, job := range []struct {
		command, card string
		operations    []string
	}{
		{"read", "g21", []string{"directory", "GetCards", "ReadVSD"}}, {"read", "kvk", []string{"ReadKVK"}},
		{"readers", "g21", listing}, {"connect", "g21", listing}, {"doctor", "g21", append(listing, "GetPinStatus")},
	} {
		for _, at := range job.operations {
			for name, fault := range konnektorFaults {
				if name == "silent" && (testing.Short() || job.command != "read") {
					continue
				}
				t.Run(fmt.Sprint(job.command, " ", name, " at ", at), func(t *testing.T) {
					t.Parallel()
					k := startKonnektor(t, konnektor.LoginPassword, desk(job.card)...)
					k.With(func(s *rig.KonnektorState) { s.Fault = during(at, fault.answer) })
					written := filepath.Join(t.TempDir(), "new.kon")
					args := []string{job.command, "--konnektor", settingsFile(t, k.Settings(konnektor.LoginPassword))}
					if job.command == "connect" {
						args = connectArgs(k, written, "--user", "egk", "--fingerprint", fingerprint(k))
					}
					if name == "silent" {
						args = append(args, "--timeout", "1")
					}
					o := egk(t, rig.Password+"\n", append(args, "-v")...)
					_, unwritten := os.Stat(written)
					reads, allowed := count(k, "ReadVSD"), strings.Count(at, "ReadVSD")
					told := (strings.Contains(o.stderr, "hint: ") && o.stdout == "") ||
						(job.command == "doctor" && strings.Contains(o.stdout, "remedy: "))
					if !slices.Contains(fault.statuses, o.status) || !told || reads > allowed || unwritten == nil {
						t.Errorf("status %d after %v: %s%s", o.status, k.State().Calls, o.stdout, o.stderr)
					}
				})
			}
		}
	}
}

// The statuses are those of the manual, and a saved fault has that of a live one.
func TestEachFaultHasItsStatusAndRemedy(t *testing.T) {
	for want, codes := range map[string][]int{
		"2 egk connect": {4004, 4005, 4006, 4021}, "3 administrator": {4001, 4002}, "3 cable": {4044, 4221, 4222},
		"5 newer": {113, 4192}, "6 newer": {106, 107, 114}, "6 SMC-B": {3041, 4009, 4020}, "6 client system": {4204},
		"7 insurer": {3001, 3021}, "8 insurer": {105, 3020}, "8 workplace": {4017},
		"8 again": {101, 111, 3011, 4008, 4045, 4047, 4048, 4056, 4057, 4093, 4094, 4101},
	} {
		for _, code := range codes {
			fault := httptest.NewRecorder()
			rig.SendFault(fault, code)
			o := egk(t, "", "read", "--image", saved(t, fault.Body.Bytes()))
			blamesTheCard := strings.Contains(o.stderr, "insurer")
			if fmt.Sprint(o.status) != want[:1] || !strings.Contains(o.stderr, want[2:]) ||
				blamesTheCard != (want[2:] == "insurer") {
				t.Errorf("%d: status %d, %s\nwant %q", code, o.status, o.stderr, want)
			}
		}
	}
}

func count(k *rig.Konnektor, operation string) int {
	return strings.Count(strings.Join(k.State().Calls, " ")+" ", operation+" ")
}

func TestOnlyAReservedCardIsAskedForAgain(t *testing.T) {
	t.Parallel()
	k := startKonnektor(t, konnektor.LoginNone, desk("g21")...)
	k.With(func(s *rig.KonnektorState) {
		s.Fault = func(operation string, w http.ResponseWriter) bool {
			reserved := operation == "ReadVSD" && count(k, operation) == 1
			if reserved {
				rig.SendFault(w, 4093)
			}
			return reserved
		}
	})
	o := egk(t, "", "read", "--konnektor", settingsFile(t, k.Settings(konnektor.LoginNone)))
	if o.status != 0 || count(k, "ReadVSD") != 2 {
		t.Errorf("got %v, %v\nwant status 0 after two ReadVSD", o.stderr, k.State().Calls)
	}
}

func TestItNeverGuesses(t *testing.T) {
	k := startKonnektor(t, konnektor.LoginNone, append(desk("g21"), rig.Plug("smcb", "Labor"), rig.Plug("other", "Labor"))...)
	for args, want := range map[string]string{
		"read": "2 --reader", "read --reader 1": "2 --smcb", "read --reader 1 --smcb z": "2 no SMC-B matches",
		"read --reader x": "3 no reader matches",
		"watch":           "2 --smcb", "doctor": "2 --smcb", "read --reader 1 --smcb empf": "0 Probst", "readers": "0 Empfang",
		"dump": "2 passes no card commands", "info": "2 passes no", "show pd": "2 passes no",
		"apdu 00B00000": "2 passes no", "transfer --out-dir x": "2 passes no",
	} {
		o := egk(t, "", append(strings.Fields(args), "--konnektor", settingsFile(t, k.Settings(konnektor.LoginNone)))...)
		if fmt.Sprint(o.status) != want[:1] || !strings.Contains(o.stdout+o.stderr, want[2:]) {
			t.Errorf("%s: got %d %s%s\nwant %q", args, o.status, o.stdout, o.stderr, want)
		}
	}
	if count(k, "ReadVSD") != 1 {
		t.Errorf("got %v, want one ReadVSD", k.State().Calls)
	}
}

func TestAReadersFlagIsNeverIgnored(t *testing.T) {
	k := startKonnektor(t, konnektor.LoginNone, desk("g21")...)
	path := settingsFile(t, k.Settings(konnektor.LoginNone))
	getenv := func(name string) string { return map[string]string{"EGK_KONNEKTOR": path}[name] }
	for _, command := range []string{"read", "watch --count=1", "doctor", "readers"} {
		for _, flag := range []string{"--can=123123", "--can=-", "--short-reads", "--port=3", "--ctn=2", "--slot=2"} {
			o := egkWith(t, getenv, "123123\n", append(strings.Fields(command), flag)...)
			if o.status != 2 || !strings.Contains(o.stderr, "$EGK_KONNEKTOR") || k.State().Calls != nil {
				t.Errorf("%s %s: got %+v, want status 2, $EGK_KONNEKTOR named, and no call", command, flag, o)
			}
		}
	}
}

func TestWhomItTrusts(t *testing.T) {
	authority, other := rig.NewIdentity(nil), rig.NewIdentity(nil)
	pin := func(id rig.Identity) []string {
		return []string{konnektor.Certificate{Certificate: id.Certificate}.Pin()}
	}
	for name, test := range map[string]struct {
		change func(*konnektor.Settings)
		want   string
	}{
		"the pin": {func(*konnektor.Settings) {}, "0 "},
		"its CA": {
			func(s *konnektor.Settings) { s.TrustStore, s.ExpectedHost = pin(authority), "konnektor.konlan" }, "0 ",
		},
		"its CA, another name": {func(s *konnektor.Settings) { s.TrustStore = pin(authority) }, "3 egk connect"},
		"another CA": {
			func(s *konnektor.Settings) { s.TrustStore, s.ExpectedHost = pin(other), "konnektor.konlan" }, "3 egk connect",
		},
		"nobody":     {func(s *konnektor.Settings) { s.TrustStore = nil }, "2 egk connect"},
		"anybody":    {func(s *konnektor.Settings) { s.InsecureSkipVerify = true }, "2 egk connect"},
		"plain HTTP": {func(s *konnektor.Settings) { s.URL = "http://konnektor.invalid" }, "2 plain HTTP"},
		"a variable": {func(s *konnektor.Settings) { s.URL = "https://egk:geheim@${HOST}" }, "2 not of the form"},
		"no certificate": {
			func(s *konnektor.Settings) { s.Credentials = konnektor.Credentials{} }, "6 wants a client certificate",
		},
		"another certificate": {
			func(s *konnektor.Settings) { s.Credentials.Data = base64.StdEncoding.EncodeToString(other.P12()) }, "6 does not accept",
		},
		"a wrong password":   {func(s *konnektor.Settings) { s.Credentials.Password = "geheim" }, "6 password"},
		"the system's store": {func(s *konnektor.Settings) { s.Credentials.Type = "system" }, `2 "system"`},
	} {
		for _, version := range []uint16{tls.VersionTLS12, tls.VersionTLS13} {
			k := rig.StartKonnektor(rig.NewIdentity(&authority), konnektor.LoginCertificate, version, desk("g21")...)
			settings := k.Settings(konnektor.LoginCertificate)
			test.change(&settings)
			o := egk(t, "", "read", "--konnektor", settingsFile(t, settings))
			if fmt.Sprint(o.status) != test.want[:1] || !strings.Contains(o.stderr, test.want[2:]) ||
				(o.status != 0 && k.State().Calls != nil) {
				t.Errorf("%s, TLS %X: %d %s", name, version, o.status, o.stderr)
			}
			k.Close()
		}
	}
}

func TestConnect(t *testing.T) {
	for _, login := range []string{konnektor.LoginCertificate, konnektor.LoginPassword} {
		k, path := startKonnektor(t, login, desk("g21")...), filepath.Join(t.TempDir(), "praxis.kon")
		k.With(func(s *rig.KonnektorState) { s.Locked = true })
		args := connectArgs(k, path, "--user", "egk")
		if login == konnektor.LoginCertificate {
			args = connectArgs(k, path, "--certificate", saved(t, k.Client.P12()))
		}
		unasked := egk(t, "yes\n", args...)
		wrong := egk(t, rig.Password, append(args, "--fingerprint", strings.Repeat("00", 32))...)
		if unasked.status != 2 || !strings.Contains(unasked.stderr, fingerprint(k)) || wrong.status != 3 ||
			k.State().Calls != nil {
			t.Errorf("got %+v, %+v, %v; want status 2 with the fingerprint, status 3, and no call",
				unasked, wrong, k.State().Calls)
		}
		args = append(args, "--fingerprint", strings.ToLower(strings.ReplaceAll(fingerprint(k), ":", "")))
		if o := egk(t, "wrong\n", args...); o.status != 6 {
			t.Errorf("got %+v, want status 6", o)
		}
		o := egk(t, rig.Password+"\r\n", args...)
		info, err := os.Stat(path)
		if err != nil || (info.Mode() != 0o600 && runtime.GOOS != "windows") ||
			!strings.Contains(o.stderr, "Empfang: eGK") || !strings.Contains(o.stderr, "not unlocked") {
			t.Errorf("got %v, %+v; want a file of mode 0600, the eGK listed, and the locked SMC-B told", err, o)
		}
		if o := egk(t, "", "doctor", "--konnektor", path); o.status != 6 ||
			!strings.Contains(o.stdout, "Rig Box, firmware 5.1.0") || count(k, "ReadVSD") != 0 {
			t.Errorf("got %+v, want status 6, the product named, and no ReadVSD", o)
		}
	}
}
