//go:build linux

package e2e

import (
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"math/big"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"egk/internal/dev/rig"
	"egk/internal/konnektor"
)

// OpenSSL exports one key with a certificate for each year of expiry. The Konnektor knows that of 2048.
func TestClientFilesThatOpenSSLHasMade(t *testing.T) {
	t.Parallel()
	need(t, programs("openssl"))
	k := rig.StartKonnektor(rig.NewIdentity(nil), konnektor.LoginCertificate, tls.VersionTLS12, rig.Plug("smcb", "Empfang"))
	defer k.Close()
	key, err := x509.MarshalPKCS8PrivateKey(k.Client.Key)
	must(t, err)
	until := func(year int) string {
		template := &x509.Certificate{
			SerialNumber: big.NewInt(int64(year)),
			NotAfter:     time.Date(year, 1, 1, 0, 0, 0, 0, time.UTC),
		}
		template.Subject.CommonName = "egk"
		der, err := x509.CreateCertificate(rand.Reader, template, template, k.Client.Key.Public(), k.Client.Key)
		must(t, err)
		if made, _ := x509.ParseCertificate(der); year == 2048 {
			k.TLS.ClientCAs.AddCert(made)
		}
		return string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}))
	}
	const works = "valid until 2048-01-01"
	expired, older, valid := until(2024), until(2047), until(2048)
	for _, test := range []struct{ certificates, options, want string }{
		{expired + valid, "", works}, {valid + expired, "", works}, {older + valid + expired, "", works},
		{valid, "-macalg sha384", works}, {valid, "-macalg sha224", works}, {valid, "-macalg sha512-256", works},
		{valid, "-macalg sha3-256", "unsupported"}, {valid, "-keypbe camellia-256-cbc", "unsupported"},
		{valid, "-nokeys", "unsupported"},
	} {
		dir := t.TempDir()
		all := string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})) + test.certificates
		must(t, os.WriteFile(filepath.Join(dir, "all.pem"), []byte(all), 0o600))
		file, err := command(dir, nil, "sh", "-c", "openssl pkcs12 -export -in all.pem -passout pass:x "+test.options)
		must(t, err)
		settings := k.Settings(konnektor.LoginCertificate)
		settings.Credentials.Data, settings.Credentials.Password = base64.StdEncoding.EncodeToString([]byte(file)), "x"
		data := settings.Marshal()
		must(t, os.WriteFile(filepath.Join(dir, "kon"), data, 0o600))
		report, err := command(dir, nil, filepath.Join(work, "bin", "egk"), "doctor", "-f", "json", "--konnektor", "kon")
		if (err == nil) != (test.want == works) || !strings.Contains(report, test.want) || strings.Contains(report, "damaged") {
			t.Errorf("%q: got %s, want %q, and no word of damage", test.options, report, test.want)
		}
	}
}
