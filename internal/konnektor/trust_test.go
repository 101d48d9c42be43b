package konnektor

import (
	"cmp"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"math/big"
	"strings"
	"testing"
	"time"
)

func TestACAVouchesForTheSubjectOrAnAlternativeName(t *testing.T) {
	key, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	issue := func(template, issuer *x509.Certificate) *x509.Certificate {
		template.SerialNumber = big.NewInt(1)
		template.NotAfter = time.Now().AddDate(1, 0, 0)
		der, err := x509.CreateCertificate(rand.Reader, template, cmp.Or(issuer, template), key.Public(), key)
		if err != nil {
			t.Fatal(err)
		}
		issued, _ := x509.ParseCertificate(der) // it has just been made
		return issued
	}
	newCA := func(name string, domains ...string) *x509.Certificate {
		return issue(&x509.Certificate{
			Subject: pkix.Name{CommonName: name}, IsCA: true, BasicConstraintsValid: true, PermittedDNSDomains: domains,
		}, nil)
	}
	const host = "konnektor.example"
	ours, limited, stranger := newCA("ours"), newCA("limited", "other.example"), newCA("stranger")
	for name, test := range map[string]struct {
		subject, other string
		issuer         *x509.Certificate
		want           bool
	}{
		"in the subject":            {"Konnektor.Example", "", ours, true},
		"beside another name":       {host, "konnektor.konlan", ours, true},
		"as an alternative name":    {"80276", host, ours, true},
		"in neither":                {"other.example", "konnektor.konlan", ours, false},
		"from another CA":           {host, "", stranger, false},
		"from a CA that is limited": {host, "", limited, false},
	} {
		store := trust{authorities: x509.NewCertPool(), host: host}
		store.authorities.AddCert(ours)
		store.authorities.AddCert(limited)
		leaf := issue(&x509.Certificate{
			Subject: pkix.Name{CommonName: test.subject}, DNSNames: strings.Fields(test.other),
		}, test.issuer)
		if err := store.verify([]*x509.Certificate{leaf}); (err == nil) != test.want {
			t.Errorf("%s: got %v, want trust: %v", name, err, test.want)
		}
	}
}
