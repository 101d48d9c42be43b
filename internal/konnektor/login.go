package konnektor

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"slices"

	legacy "golang.org/x/crypto/pkcs12" // see decodeOneKey
	"software.sslmate.com/src/go-pkcs12"

	"egk/internal/lang"
	"egk/internal/sys/input"
)

// Why the client certificate cannot be used.
var (
	ErrWrongPassword = lang.New("the password of the client certificate is wrong")
	ErrOwnBrainpool  = lang.New("the client certificate is on a brainpool curve, which egk's TLS cannot use")
	ErrNoPKCS12      = lang.New("the client certificate is not a .p12 file with a key, or is damaged")
	ErrZIP           = lang.New("the client certificate's file is a ZIP archive, and not a .p12 file")
	ErrPEM           = lang.New("the client certificate's file is in PEM format, and not a .p12 file")
)

// CheckCertificateFile tells what is wrong with a file, as far as that takes no password.
func CheckCertificateFile(file []byte) error {
	_, isPKCS12 := parsePKCS12(file)
	switch {
	case isPKCS12:
		return nil
	case bytes.HasPrefix(file, []byte("PK")):
		return ErrZIP
	case bytes.Contains(input.Text(file), []byte("-----BEGIN ")):
		return ErrPEM
	default:
		return ErrNoPKCS12
	}
}

// certificates returns those that the client can show. The other types of login have none.
func (c Credentials) certificates() ([]tls.Certificate, error) {
	switch c.Type {
	case LoginCertificate:
		file, _ := input.Base64(c.Data) // no bytes are no .p12 file either
		return openPKCS12(file, c.Password)
	case LoginPassword, LoginNone:
		return nil, nil
	case "":
		if c == (Credentials{}) {
			return nil, nil
		}
		return nil, lang.Wrap(ErrSettings, "the Konnektor's settings lack %s", "credentials.type")
	default:
		return nil, lang.Wrap(ErrSettings,
			"egk cannot use credentials of the type %.20q, only pkcs12, basic and none", c.Type)
	}
}

// openPKCS12 returns a certificate for each key that Go's TLS can use.
func openPKCS12(file []byte, password string) (usable []tls.Certificate, err error) {
	if err := CheckCertificateFile(file); err != nil {
		return nil, err
	}
	files, err := filesByKey(file, password)
	if err != nil {
		return nil, err
	}
	failure := ErrNoPKCS12
	for _, file := range files {
		key, certificates, err := decodeOneKey(file, password)
		switch chain, found := chainOf(key, certificates); {
		case found && chain.Leaf.IsCA: // a CA's own key is the last to try
			usable = append(usable, chain)
		case found:
			usable = slices.Insert(usable, 0, chain)
		case errors.Is(err, pkcs12.ErrIncorrectPassword), errors.Is(err, pkcs12.ErrDecryption):
			failure = ErrWrongPassword
		case err != nil && namesACurve(err):
			failure = ErrOwnBrainpool
		}
	}
	if usable == nil {
		return nil, failure
	}
	return usable, nil
}

// decodeOneKey returns a file's key and the certificates that Go can parse. With an error,
// it returns as much as it could get.
//
// No one function takes every file. DecodeChain fails if any certificate is on a brainpool
// curve. ToPEM parses none, but fails at the attribute with which Java marks a CA. The
// older ToPEM passes over that, and knows only the older ciphers, which Konnektors use.
func decodeOneKey(file []byte, password string) (key crypto.PrivateKey, list []*x509.Certificate, err error) {
	key, first, others, err := pkcs12.DecodeChain(file, password)
	if err == nil {
		return key, append(others, first), nil
	}
	blocks, failure := pkcs12.ToPEM(file, password) //nolint:staticcheck // its keys are not PKCS #8, as keyIn knows
	if failure != nil {
		blocks, _ = legacy.ToPEM(file, password) // the first error tells most
	}
	for _, block := range blocks {
		if block.Type != "CERTIFICATE" {
			key = keyIn(block)
		} else if certificate, err := x509.ParseCertificate(block.Bytes); err == nil {
			list = append(list, certificate)
		}
	}
	return key, list, err
}

func keyIn(block *pem.Block) crypto.PrivateKey {
	if key, err := x509.ParsePKCS1PrivateKey(block.Bytes); err == nil {
		return key
	}
	if key, err := x509.ParseECPrivateKey(block.Bytes); err == nil {
		return key
	}
	return nil
}

// chainOf picks the key's own certificate, and then its issuers. A file has them in any
// order, and those of its other key among them.
func chainOf(key crypto.PrivateKey, certificates []*x509.Certificate) (chain tls.Certificate, found bool) {
	signer, ok := key.(crypto.Signer)
	if !ok || hasWeakCurve(key) {
		return chain, false
	}
	public, ok := signer.Public().(interface{ Equal(crypto.PublicKey) bool })
	isNext := func(c *x509.Certificate) bool { return ok && public.Equal(c.PublicKey) }
	for rest := slices.Clone(certificates); ; {
		i := slices.IndexFunc(rest, isNext)
		if i < 0 {
			return chain, chain.Leaf != nil
		}
		last := rest[i]
		if chain.Leaf == nil {
			chain.Leaf, chain.PrivateKey = last, key
		}
		chain.Certificate, rest = append(chain.Certificate, last.Raw), slices.Delete(rest, i, i+1)
		isNext = func(c *x509.Certificate) bool {
			selfSigned := bytes.Equal(last.RawIssuer, last.RawSubject)
			return !selfSigned && bytes.Equal(last.RawIssuer, c.RawSubject)
		}
	}
}

// hasWeakCurve reports the one curve that Go parses, but does not use in TLS.
func hasWeakCurve(key crypto.PrivateKey) bool {
	ec, ok := key.(*ecdsa.PrivateKey)
	return ok && ec.Curve == elliptic.P224()
}

// certificateFor prefers one from a CA that the server names, and then one of a type that
// it takes. Unlike Go's own choice, it sends one even if the server names other CAs.
func certificateFor(request *tls.CertificateRequestInfo, own []tls.Certificate) *tls.Certificate {
	ofAnyCA := *request
	ofAnyCA.AcceptableCAs = nil
	for _, wish := range []*tls.CertificateRequestInfo{request, &ofAnyCA} {
		for i := range own {
			if wish.SupportsCertificate(&own[i]) == nil {
				return &own[i]
			}
		}
	}
	if len(own) > 0 {
		return &own[0]
	}
	return new(tls.Certificate)
}
