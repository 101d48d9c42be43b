package konnektor

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"math/big"
	"slices"
	"testing"

	"software.sslmate.com/src/go-pkcs12"
)

type identity struct {
	key crypto.Signer
	*x509.Certificate
}

func newIdentity(t *testing.T, name string, key crypto.Signer) identity {
	template := &x509.Certificate{SerialNumber: big.NewInt(1)}
	template.Subject.CommonName = name
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		t.Fatal(err)
	}
	certificate, _ := x509.ParseCertificate(der)
	return identity{key, certificate}
}

func ecKey(curve elliptic.Curve) crypto.Signer {
	key, _ := ecdsa.GenerateKey(curve, rand.Reader)
	return key
}

// onAnotherCurve gives a key or certificate a curve that Go does not know.
func onAnotherCurve(der []byte) []byte {
	return bytes.Replace(der, []byte("\x2A\x86\x48\xCE\x3D\x03\x01\x07"), []byte("\x2B\x24\x03\x03\x02\x08\x01\x01"), 1)
}

// partsOf returns the part with the certificates, and that with the key if there is one.
func partsOf(t *testing.T) func(file []byte, err error) []*node {
	return func(file []byte, err error) []*node {
		pfx, ok := parsePKCS12(file)
		if err != nil || !ok {
			t.Fatal(err)
		}
		return childrenOf(pfx.at(1, 1, 0).value)
	}
}

func TestAFileWithTwoKeys(t *testing.T) {
	rsaKey, _ := rsa.GenerateKey(rand.Reader, 2048)
	good, second := newIdentity(t, "RSA", rsaKey), newIdentity(t, "ECC", ecKey(elliptic.P256()))
	weak, foreign := newIdentity(t, "weak", ecKey(elliptic.P224())), &x509.Certificate{Raw: onAnotherCurve(second.Raw)}
	plainKey, _ := x509.MarshalPKCS8PrivateKey(second.key)
	foreignBag := sequence(oid(oidKeyBag), &node{tag: tagExplicit, value: onAnotherCurve(plainKey)})

	for _, encoder := range []*pkcs12.Encoder{pkcs12.LegacyRC2.WithIterations(3), pkcs12.Modern2023.WithIterations(3)} {
		bagOf := func(id identity) *node {
			return childrenOf(partsOf(t)(encoder.Encode(id.key, id.Certificate, nil, password))[1].at(1, 0).value)[0]
		}
		holding := func(list ...*x509.Certificate) *node {
			return partsOf(t)(encoder.Encode(good.key, list[0], list[1:], password))[0]
		}
		for name, test := range map[string]struct {
			certificates *node
			other        *node
			usable       int
		}{
			"P-256":     {holding(second.Certificate, good.Certificate), bagOf(second), 2},
			"brainpool": {holding(foreign, good.Certificate), foreignBag, 1},
			"P-224":     {holding(weak.Certificate, good.Certificate), bagOf(weak), 1},
			"a CA":      {holding(good.Certificate, second.Certificate, foreign), bagOf(second), 2},
		} {
			for _, keys := range [][]*node{{bagOf(good), test.other}, {test.other, bagOf(good)}} {
				der := sealed(sequence(plainData(sequence(keys...)), test.certificates), password)
				list, err := openPKCS12(asKonnektorsExportIt(der, crypto.SHA1), password)
				isGood := func(c tls.Certificate) bool { return c.Leaf.Equal(good.Certificate) && len(c.Certificate) == 1 }
				if len(list) != test.usable || !slices.ContainsFunc(list, isGood) {
					t.Errorf("%s: %d usable, %v", name, len(list), err)
				}
			}
		}
	}
}

func TestCertificatesThatJavaHasMarked(t *testing.T) {
	id, encoder := newIdentity(t, "egk", ecKey(elliptic.P256())), pkcs12.LegacyRC2.WithIterations(3)
	key := partsOf(t)(encoder.Encode(id.key, id.Certificate, nil, password))[1]
	marked := partsOf(t)(encoder.EncodeTrustStoreEntries([]pkcs12.TrustStoreEntry{
		{Cert: &x509.Certificate{Raw: onAnotherCurve(id.Raw)}, FriendlyName: "ca"}, {Cert: id.Certificate, FriendlyName: "egk"},
	}, password))[0]
	if list, err := openPKCS12(sealed(sequence(key, marked), password), password); len(list) != 1 {
		t.Errorf("got %v, want one certificate", err)
	}
}

func TestTheServersWishChoosesAmongTwo(t *testing.T) {
	rsaKey, _ := rsa.GenerateKey(rand.Reader, 2048)
	var own []tls.Certificate
	for _, id := range []identity{newIdentity(t, "RSA", rsaKey), newIdentity(t, "ECC", ecKey(elliptic.P256()))} {
		own = append(own, chainsOf(id.key, []*x509.Certificate{id.Certificate})...)
	}
	both := []tls.SignatureScheme{tls.PSSWithSHA256, tls.ECDSAWithP256AndSHA256}
	for _, test := range []struct {
		schemes   []tls.SignatureScheme
		authority []byte
		want      int
	}{{both, own[1].Leaf.RawIssuer, 1}, {both, []byte("other"), 0}, {both[1:], []byte("other"), 1}} {
		request := &tls.CertificateRequestInfo{
			Version: tls.VersionTLS12, SignatureSchemes: test.schemes, AcceptableCAs: [][]byte{test.authority},
		}
		if got := certificateFor(request, own); got != &own[test.want] {
			t.Errorf("%+v: got %v, want certificate %d", test, got.Leaf.Subject, test.want)
		}
	}
}

func TestOtherFilesAreNamed(t *testing.T) {
	der := newIdentity(t, "egk", ecKey(elliptic.P256())).Raw
	for want, file := range map[error][]byte{
		ErrZIP: []byte("PK\x03\x04"), ErrNoPKCS12: der, nil: exported(t, pkcs12.LegacyRC2, slices.Clone),
		ErrPEM: append([]byte("Bag Attributes\n"), pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})...),
	} {
		if err := CheckCertificateFile(file); !errors.Is(err, want) {
			t.Errorf("want %v: %v", want, err)
		}
	}
}

func TestANegativeSerialNumber(t *testing.T) {
	negative := func(der []byte) []byte {
		return bytes.Replace(der, []byte("\x02\x01\x02\x02\x01\x01"), []byte("\x02\x01\x02\x02\x01\x81"), 1)
	}
	list, err := openPKCS12(exported(t, pkcs12.LegacyRC2, negative), password)
	if err != nil || list[0].Leaf.SerialNumber.Sign() >= 0 {
		t.Errorf("got %v, want a certificate with a negative serial number", err)
	}
}
