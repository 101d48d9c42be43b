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

// A person at a terminal vouches for the server, and only then is asked for the password.
func TestConnectAsksAtATerminal(t *testing.T) {
	t.Parallel()
	need(t, programs("script"))
	const typist = `after() { for i in $(seq 100); do grep -qs "$1" screen && sleep 0.5 && echo "$2" && break; sleep 0.1; done; }
{ after yes/no "$ANSWER"; [ "$ANSWER" != Ja ] || after Password "$PASSWORD"; } |
timeout 30 script -qfec "$EGK connect $URL --mandant 'A&B' --client-system egk --workplace Empfang --user egk -o praxis.kon" screen`
	for answer, trusted := range map[string]bool{"Ja": true, "no": false, "": false} {
		k := rig.StartKonnektor(rig.NewIdentity(nil), konnektor.LoginPassword, tls.VersionTLS12, rig.Plug("smcb", "Empfang"))
		t.Cleanup(k.Close)
		dir := t.TempDir()
		env := []string{"EGK=" + filepath.Join(work, "bin", "egk"), "EGK_LANG=en", "URL=" + k.URL + "/kon1", "ANSWER=" + answer, "PASSWORD=" + rig.Password}
		_, err := command(dir, env, "sh", "-c", typist)
		screen, _ := os.ReadFile(filepath.Join(dir, "screen"))
		_, unwritten := os.Stat(filepath.Join(dir, "praxis.kon"))
		if (err == nil) != trusted || (unwritten == nil) != trusted || (k.State().Calls != nil) != trusted {
			t.Errorf("%q: %v after %v:\n%s", answer, err, k.State().Calls, screen)
		}
		if shown := string(screen); !strings.Contains(shown, "yes/no") || strings.Contains(shown, "Password of") != trusted || strings.Contains(shown, rig.Password) {
			t.Errorf("%q: the screen shows:\n%s", answer, screen)
		}
	}
}
