package konnektor

import (
	"crypto"
	"crypto/tls"
	"crypto/x509"
	"errors"

	"software.sslmate.com/src/go-pkcs12"

	"egk/internal/lang"
	"egk/internal/sys/input"
)

// Why the client certificate cannot be used.
var (
	ErrWrongPassword = lang.New("the password of the client certificate is wrong")
	ErrOwnBrainpool  = lang.New("the client certificate is on a brainpool curve, which egk's TLS cannot use")
	ErrNoPKCS12      = lang.New("the client certificate is not a .p12 file with one key, or is damaged")
)

// certificate returns the client's, which is empty for the other types of login.
func (c Credentials) certificate() (tls.Certificate, error) {
	switch c.Type {
	case LoginCertificate:
		file, _ := input.Base64(c.Data) // no bytes are no .p12 file either
		return openPKCS12(file, c.Password)
	case LoginPassword, LoginNone:
		return tls.Certificate{}, nil
	case "":
		if c == (Credentials{}) {
			return tls.Certificate{}, nil
		}
		return tls.Certificate{}, lang.Wrap(ErrSettings, "the Konnektor's settings lack %s", "credentials.type")
	default:
		return tls.Certificate{}, lang.Wrap(ErrSettings, "egk cannot use credentials of the type %.20q, only pkcs12, basic and none", c.Type)
	}
}

func openPKCS12(file []byte, password string) (tls.Certificate, error) {
	der, err := asDER(file, password)
	if err != nil {
		return tls.Certificate{}, err
	}
	key, first, others, err := pkcs12.DecodeChain(der, password)
	switch {
	case errors.Is(err, pkcs12.ErrIncorrectPassword), errors.Is(err, pkcs12.ErrDecryption):
		return tls.Certificate{}, ErrWrongPassword
	case err != nil && namesACurve(err):
		return tls.Certificate{}, ErrOwnBrainpool
	case err != nil:
		return tls.Certificate{}, ErrNoPKCS12
	}
	signer, ok := key.(crypto.Signer)
	if !ok {
		return tls.Certificate{}, ErrNoPKCS12
	}
	// The file's certificates come in any order, and TLS wants the key's own first.
	public, _ := signer.Public().(interface{ Equal(crypto.PublicKey) bool })
	var own, rest [][]byte
	for _, c := range append([]*x509.Certificate{first}, others...) {
		if public != nil && public.Equal(c.PublicKey) {
			own = append(own, c.Raw)
		} else {
			rest = append(rest, c.Raw)
		}
	}
	if own == nil {
		return tls.Certificate{}, ErrNoPKCS12
	}
	return tls.Certificate{Certificate: append(own, rest...), PrivateKey: key}, nil
}
