//go:build linux

package e2e

import (
	"crypto/tls"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"egk/internal/dev/rig"
	"egk/internal/konnektor"
)

// A person at a terminal vouches for the server, and only then is asked for the password
// and for this desk's terminal.
func TestConnectAsksAtATerminal(t *testing.T) {
	t.Parallel()
	need(t, programs("script"))
	const typist = `after() { for i in $(seq 100); do grep -qs "$1" screen && sleep 0.5 && echo "$2" && break; sleep 0.1; done; }
{ after yes/no "$ANSWER"; [ "$ANSWER" != Ja ] || { after Password "$PASSWORD"; after Enter nowhere; after 'no reader' 1; }; } |
timeout 30 script -qfec "$EGK connect $URL --mandant 'A&B' --client-system egk --workplace Empfang \
	--user egk -o praxis.kon" screen`
	for answer, trusted := range map[string]bool{"Ja": true, "no": false, "": false} {
		k := rig.StartKonnektor(rig.NewIdentity(nil), konnektor.LoginPassword, tls.VersionTLS12, rig.Plug("smcb", "Empfang"))
		t.Cleanup(k.Close)
		dir := t.TempDir()
		env := []string{
			"EGK=" + filepath.Join(work, "bin", "egk"),
			"EGK_LANG=en",
			"URL=" + k.URL + "/kon1",
			"ANSWER=" + answer,
			"PASSWORD=" + rig.Password,
		}
		_, err := command(dir, env, "sh", "-c", typist)
		screen, _ := os.ReadFile(filepath.Join(dir, "screen"))
		settings, unwritten := os.ReadFile(filepath.Join(dir, "praxis.kon"))
		if strings.Contains(string(settings), "id-Labor") != trusted {
			t.Errorf("%q: the terminal in %s after\n%s", answer, settings, screen)
		}
		if (err == nil) != trusted || (unwritten == nil) != trusted || (k.State().Calls != nil) != trusted {
			t.Errorf("%q: %v after %v:\n%s", answer, err, k.State().Calls, screen)
		}
		shown := string(screen)
		if !strings.Contains(shown, "yes/no") || strings.Contains(shown, "Password of") != trusted ||
			strings.Contains(shown, rig.Password) {
			t.Errorf("%q: the screen shows:\n%s", answer, screen)
		}
	}
}

// On Windows, Ctrl-C looks like the end of input at first. Here, Ctrl-D plays that.
func TestTheEndOfInputIsNoAnswer(t *testing.T) {
	t.Parallel()
	need(t, programs("script"))
	const typist = `after() { for i in $(seq 100); do grep -qs "$1" screen && sleep 0.5 && printf "$2" && break; sleep 0.1; done; }
{ after yes/no "$TRUST"; [ -z "$DESK" ] || after Enter "$DESK"; after hint; } |
timeout 30 script -qfec "$EGK connect $URL --mandant 'A&B' --client-system egk --workplace Empfang -o praxis.kon" screen`
	for _, keys := range [][2]string{{`yes\004\004`, ""}, {`yes\n`, `\004`}, {`yes\n`, `1\004\004`}} {
		k := rig.StartKonnektor(rig.NewIdentity(nil), konnektor.LoginNone, tls.VersionTLS12, rig.Plug("smcb", "Empfang"))
		t.Cleanup(k.Close)
		dir := t.TempDir()
		env := []string{
			"EGK=" + filepath.Join(work, "bin", "egk"),
			"EGK_LANG=en",
			"URL=" + k.URL + "/kon1",
			"TRUST=" + keys[0],
			"DESK=" + keys[1],
		}
		screen, err := command(dir, env, "sh", "-c", typist)
		_, unwritten := os.Stat(filepath.Join(dir, "praxis.kon"))
		if err == nil || unwritten == nil || !strings.Contains(screen, "without an answer") {
			t.Errorf("%q: got %v\n%s\nwant a failure for lack of an answer, and no file", keys, err, screen)
		}
	}
}

// Go's own server cannot ask late for the client certificate. OpenSSL's does when it is
// given the line "R", and sends every other line to the client.
func TestAServerMayRenegotiate(t *testing.T) {
	t.Parallel()
	need(t, programs("openssl"))
	const script = `after() { for i in $(seq 100); do grep -qs "$1" out && break; sleep 0.1; done; }
openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=k -set_serial -5 -out crt -keyout key 2>log
openssl pkcs12 -export -in crt -inkey key -passout pass:x -out p12
{ after GET; echo R; after 'read certificate verify'; sleep 1; printf 'HTTP/1.1 404 No\r\nContent-Length: 0\r\n\r\n'; sleep 1; } |
	timeout 60 openssl s_server -accept 127.0.0.1:0 -naccept 1 -tls1_2 -state -cert crt -key key -CAfile crt >out 2>&1 &
after ACCEPT
printf '{"url": "%s", "mandantId": "M", "clientSystemId": "C", "workplaceId": "W", "trustStore": ["%s"],
	"credentials": {"type": "pkcs12", "data": "%s", "password": "x"}}' \
	"$(sed -n 's/^ACCEPT //p' out)" "$(openssl x509 -in crt -outform der | base64 -w0)" "$(base64 -w0 p12)" >kon
"$EGK" read --konnektor kon --timeout 30 2>&1 || wait
cat out`
	env := []string{"EGK=" + filepath.Join(work, "bin", "egk"), "EGK_LANG=en"}
	expect(t, t.TempDir(), script, env, "service directory (HTTP 404)", "read certificate verify")
}
