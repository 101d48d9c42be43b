package konnektor

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/hmac"
	"crypto/rand"
	"crypto/x509"
	"errors"
	"fmt"
	"math/big"
	"reflect"
	"slices"
	"strings"
	"testing"

	"software.sslmate.com/src/go-pkcs12"
)

const password = "prüf-€"

func exported(t testing.TB, encoder *pkcs12.Encoder, edit func(certificate []byte) []byte) []byte {
	key, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	template := &x509.Certificate{SerialNumber: big.NewInt(1)}
	der, _ := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	file, err := encoder.WithIterations(3).Encode(key, &x509.Certificate{Raw: edit(der)}, nil, password)
	if err != nil {
		t.Fatal(err)
	}
	return file
}

// loose writes a value as Konnektors do: every length open, and strings in pieces.
func loose(n *node) []byte {
	var content []byte
	switch isString := n.tag == tagOctets || n.tag == tagExplicit&^constructed; {
	case isString && len(n.value) > 100:
		for piece := range slices.Chunk(n.value, 100) {
			content = append(content, (&node{tag: tagOctets, value: piece}).der()...)
		}
	case n.children == nil:
		return n.der()
	}
	for _, child := range n.children {
		content = append(content, loose(child)...)
	}
	return slices.Concat([]byte{n.tag | constructed, openLength}, content, []byte{0, 0})
}

// asKonnektorsExportIt also loosens the content that the MAC covers.
func asKonnektorsExportIt(der []byte, hash crypto.Hash) []byte {
	pfx, _, _ := parseBER(der, 0)
	content := pfx.at(1, 1, 0)
	safes, _, _ := parseBER(content.value, 0)
	content.value = loose(safes)
	h := hmac.New(hash.New, macKey(hash, password, pfx.at(2, 1).value, max(pfx.at(2, 2).number(), 1)))
	h.Write(content.value)
	pfx.at(2, 0, 1).value = h.Sum(nil)
	return loose(pfx)
}

// The library checks the MAC that is made anew, and so the derivation of its key.
func TestPKCS12(t *testing.T) {
	for hash, encoder := range map[crypto.Hash]*pkcs12.Encoder{crypto.SHA1: pkcs12.LegacyRC2, crypto.SHA256: pkcs12.Modern2023} {
		der := exported(t, encoder, slices.Clone)
		ber := asKonnektorsExportIt(der, hash)
		if _, _, _, err := pkcs12.DecodeChain(ber, password); err == nil {
			t.Error("the library takes the file as it is")
		}
		for _, file := range [][]byte{der, ber} {
			if c, err := openPKCS12(file, password); err != nil || len(c) != 1 {
				t.Errorf("%v: got %v, want one certificate", hash, err)
			}
			if _, err := openPKCS12(file, "prüf"); !errors.Is(err, ErrWrongPassword) {
				t.Errorf("%v: got %v, want %v", hash, err, ErrWrongPassword)
			}
			if _, err := openPKCS12(file[:len(file)-1], password); !errors.Is(err, ErrNoPKCS12) {
				t.Errorf("%v: got %v, want %v", hash, err, ErrNoPKCS12)
			}
		}
	}
}

// The content decrypts all the same, so only the MAC can show that a file was changed.
func TestTheMACIsChecked(t *testing.T) {
	der := exported(t, pkcs12.LegacyRC2, slices.Clone)
	for _, file := range [][]byte{der, asKonnektorsExportIt(der, crypto.SHA1)} {
		pfx, _, _ := parseBER(file, 0)
		pfx.at(2, 0, 1).value[0] ^= 1
		if _, err := openPKCS12(pfx.der(), password); !errors.Is(err, ErrWrongPassword) {
			t.Errorf("got %v, want %v", err, ErrWrongPassword)
		}
	}
}

func TestAnotherCurveIsNamed(t *testing.T) {
	p256, other := []byte{0x2A, 0x86, 0x48, 0xCE, 0x3D, 0x03, 0x01, 0x07}, []byte{0x2B, 0x24, 0x03, 0x03, 0x02, 0x08, 0x01, 0x01}
	file := exported(t, pkcs12.Modern2023, func(certificate []byte) []byte { return bytes.Replace(certificate, p256, other, 1) })
	if _, err := openPKCS12(file, password); !errors.Is(err, ErrOwnBrainpool) {
		t.Errorf("got %v, want %v", err, ErrOwnBrainpool)
	}
	alert := errors.New("remote error: tls: handshake failure")
	unasked, asked := (dialer{}).whyNoHandshake(alert, false), (dialer{}).whyNoHandshake(alert, true)
	if !errors.Is(unasked, ErrBrainpool) || !errors.Is(asked, ErrLogin) {
		t.Errorf("got %v, %v; want %v and %v", unasked, asked, ErrBrainpool, ErrLogin)
	}
}

func TestAFileCannotAskForEndlessWork(t *testing.T) {
	pfx, _, _ := parseBER(exported(t, pkcs12.Modern2023, slices.Clone), 0)
	pfx.at(2, 2).value = []byte{0x7F, 0xFF, 0xFF, 0xFF}
	if _, err := openPKCS12(pfx.der(), password); !errors.Is(err, ErrUnsupported) {
		t.Errorf("got %v, want %v", err, ErrUnsupported)
	}
}

func TestVariablesCountOnlyInTheCredentials(t *testing.T) {
	getenv := func(name string) string { return map[string]string{"A": "ä\"${B}"}[name] }
	s, err := ParseSettings(
		[]byte("\uFEFF"+`{"url": "${A}", "credentials": {"username": "$A $${A}", "password": "<${A}>"}}`),
		getenv,
	)
	if err != nil || s.URL != "${A}" || s.Credentials.Username != "$A ${A}" || s.Credentials.Password != "<ä\"${B}>" {
		t.Errorf("got %+v, %v; want only ${NAME} in the credentials expanded, and only once", s, err)
	}
	for _, file := range []string{
		`{"credentials": {"password": "${B}"}}`, `{"credentials": {"password": geheim}}`, `{"credentials": {"password": 4711}}`,
	} {
		_, err := ParseSettings([]byte(file), getenv)
		if !errors.Is(err, ErrSettings) || strings.Contains(err.Error(), "4711") || strings.Contains(err.Error(), "'g'") {
			t.Errorf("%s: got %v, want %v, which quotes no secret", file, err, ErrSettings)
		}
	}
}

func fault(codes ...int) []byte {
	text := "HTTP/1.1 500\r\n\r\n<S:Fault><faultstring>Neu &amp; X110630769</faultstring><detail>"
	for _, code := range codes {
		text += fmt.Sprintf("<e:Trace><e:Code> %d </e:Code><e:Detail>Probst</e:Detail></e:Trace>", code)
	}
	return []byte(text + "</detail></S:Fault>")
}

func TestFaults(t *testing.T) {
	for _, test := range []struct {
		codes []int
		class error
		text  string
	}{
		{[]int{4001, 3041}, ErrSMCBLocked, "the SMC-B is not unlocked (Konnektor error 3041)"},
		{[]int{4999, 4021}, ErrWrongIDs, "(Konnektor error 4021)"},
		{[]int{4999}, nil, "Neu & … (Konnektor error 4999)"},
		{nil, nil, "the Konnektor reports an error: Neu & …"},
	} {
		f := FaultIn(fault(test.codes...))
		if f == nil || !errors.Is(f.Unwrap(), test.class) || !strings.HasSuffix(f.Error(), test.text) || f.Remedy == "" {
			t.Errorf("%v: got %+v, want %v, ending in %q, with a remedy", test.codes, f, test.class, test.text)
		}
	}
	if f := FaultIn([]byte("<Default>Fault</Default>")); f != nil {
		t.Errorf("got %v, want no fault", f)
	}
}

func FuzzBER(f *testing.F) {
	der := exported(f, pkcs12.LegacyRC2, slices.Clone)
	f.Add(der)
	f.Add(asKonnektorsExportIt(der, crypto.SHA1))
	f.Fuzz(func(t *testing.T, file []byte) {
		if n, _, ok := parseBER(file, 0); ok {
			if again, rest, ok := parseBER(n.der(), 0); !ok || len(rest) > 0 || !bytes.Equal(again.der(), n.der()) {
				t.Error("its own DER does not come out the same")
			}
		}
		if c, err := openPKCS12(file, password); (err == nil) != (c != nil) {
			t.Errorf("got %v, want either certificates or an error", err)
		}
	})
}

func FuzzTexts(f *testing.F) {
	f.Add(fault(4999, 114))
	f.Add([]byte(`{"url": "https://[::1]:8/a/connector.sds", "credentials": {"password": "${A}"}}`))
	f.Fuzz(func(t *testing.T, text []byte) {
		if fault := FaultIn(text); fault != nil && (len(fault.Error()) > 4*maxOwnWords || fault.Remedy == "") {
			t.Errorf("got %v, want a short text with a remedy", fault)
		}
		settings, _ := ParseSettings(text, strings.ToLower)
		if address, err := ParseAddress(settings.URL); err == nil && !address.Secure() && !isLoopback(address.base.Hostname()) {
			t.Errorf("got %v, want TLS for any address but loopback", address)
		}
	})
}

func TestAmendEndsOnWhatIsNoJSON(t *testing.T) {
	for _, file := range []string{``, `{"url":`, `{"url" 1}`, `{x}`} {
		if got, err := Amend([]byte(file), Settings{}, Settings{InsecureSkipVerify: true}); !errors.Is(err, ErrSettings) {
			t.Errorf("%s: got %q, %v; want an error", file, got, err)
		}
	}
}

func FuzzAmend(f *testing.F) {
	f.Add([]byte("\uFEFF" + `{"url": "a", "mandantId": "b", "clientSystemId": "c", "workplaceId": "d", "TrustStore": null }`))
	f.Fuzz(func(t *testing.T, file []byte) {
		before, err := ParseSettings(file, strings.ToLower)
		if err != nil || before.CheckRequired() != nil {
			return
		}
		after := before
		after.TrustStore, after.Desk = []string{"pin"}, Desk{ID: "id", Name: "Büro <1>"}
		amended, err := Amend(file, before, after)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := ParseSettings(amended, strings.ToLower); err != nil || !reflect.DeepEqual(got, after) {
			t.Errorf("got %v: %s, want %+v", err, amended, after)
		}
	})
}

func TestASavedErrorNeedsNoFaultAroundIt(t *testing.T) {
	bare := []byte(`<g:Error xmlns:g="urn:g"><g:Trace><g:Code>114</g:Code></g:Trace></g:Error>`)
	if f := FaultIn(bare); f == nil || f.Code != 114 {
		t.Errorf("got %v, want the error 114", f)
	}
	if f := soapFault(bare); f != nil {
		t.Errorf("got %v of a live answer, want no failure for what may be a warning", f)
	}
	if f := FaultIn([]byte("<Error><Code>NoSuchKey</Code></Error>")); f != nil {
		t.Errorf("got %v of another program's error, want none", f)
	}
}
