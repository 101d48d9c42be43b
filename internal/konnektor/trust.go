package konnektor

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"strings"
	"syscall"
	"time"

	"egk/internal/lang"
	"egk/internal/sys/input"
)

// Why there is no trusted connection.
var (
	ErrUnreachable = errors.New("unreachable")
	ErrUntrusted   = errors.New("untrusted")
	ErrHandshake   = errors.New("handshake")
	ErrBrainpool   = lang.Wrap(ErrHandshake,
		"the Konnektor offers no encryption that egk can use: most likely its certificate is on a brainpool curve")
	// ErrCertificateWanted is the ErrLogin of a Konnektor that has asked for a client certificate.
	ErrCertificateWanted = lang.Subtype(ErrLogin)
)

// Certificate is a server's.
type Certificate struct{ *x509.Certificate }

// Fingerprint is its SHA-256, as Konnektors show it.
func (c Certificate) Fingerprint() string {
	return strings.ReplaceAll(fmt.Sprintf("% X", sha256.Sum256(c.Raw)), " ", ":")
}

// Pin is its entry in a trust store.
func (c Certificate) Pin() string { return base64.StdEncoding.EncodeToString(c.Raw) }

// trust says which servers are the Konnektor. No public CA signs its certificate,
// and that does not name its address, so the usual check cannot be used.
type trust struct {
	pins        [][]byte
	authorities *x509.CertPool
	host        string
}

func trustOf(s Settings, address Address) (trust, error) {
	t := trust{authorities: x509.NewCertPool(), host: cmp.Or(s.ExpectedHost, address.base.Hostname())}
	switch {
	case s.InsecureSkipVerify:
		return t, lang.Wrap(ErrNoTrust,
			"the Konnektor's settings have insecureSkipVerify, with which any server could pose as it")
	case len(s.TrustStore) == 0 && address.Secure():
		return t, lang.Wrap(ErrNoTrust, "the Konnektor's settings have no certificate in trustStore to know it by")
	}
	withoutPEM := strings.NewReplacer("-----BEGIN CERTIFICATE-----", "", "-----END CERTIFICATE-----", "")
	for i, entry := range s.TrustStore {
		der, ok := input.Base64(withoutPEM.Replace(entry))
		if !ok || len(der) == 0 {
			return t, lang.Wrap(ErrNoTrust, "entry %d of trustStore is not a certificate in base64", i+1)
		}
		t.pins = append(t.pins, der)
		// A store that other tools share may hold brainpool certificates, which Go cannot parse.
		if c, err := x509.ParseCertificate(der); err == nil && c.IsCA {
			t.authorities.AddCert(c)
		}
	}
	return t, nil
}

func (t trust) verify(chain []*x509.Certificate) error {
	leaf := Certificate{chain[0]}
	if slices.ContainsFunc(t.pins, func(pin []byte) bool { return bytes.Equal(pin, leaf.Raw) }) {
		return nil
	}
	options := x509.VerifyOptions{Roots: t.authorities, Intermediates: x509.NewCertPool()}
	for _, c := range chain[1:] {
		options.Intermediates.AddCert(c)
	}
	if !t.isVouchedFor(leaf, options) {
		return lang.Wrap(ErrUntrusted,
			"the Konnektor's certificate is not the saved one, and may have been renewed; its fingerprint is %s",
			leaf.Fingerprint())
	}
	return nil
}

// isVouchedFor reports whether a CA of the store vouches for the host. gematik's draft lets that name stand in
// the Subject too, where Go no longer looks.
func (t trust) isVouchedFor(leaf Certificate, options x509.VerifyOptions) bool {
	chains, err := leaf.Verify(options)
	switch {
	case err != nil:
		return false
	case leaf.VerifyHostname(t.host) == nil:
		return true
	case !strings.EqualFold(leaf.Subject.CommonName, t.host):
		return false
	}
	// Go holds only the alternative names against the names that a CA is limited to.
	isLimited := func(ca *x509.Certificate) bool { return !mayName(ca, t.host) }
	return slices.ContainsFunc(chains, func(chain []*x509.Certificate) bool { return !slices.ContainsFunc(chain, isLimited) })
}

// mayName reports whether a host is within a CA's name constraints.
func mayName(ca *x509.Certificate, host string) bool {
	covers := func(domain string) bool {
		return strings.HasSuffix("."+strings.ToLower(host), "."+strings.ToLower(strings.TrimPrefix(domain, ".")))
	}
	isPermitted := len(ca.PermittedDNSDomains) == 0 || slices.ContainsFunc(ca.PermittedDNSDomains, covers)
	return isPermitted && !slices.ContainsFunc(ca.ExcludedDNSDomains, covers)
}

// errSeen ends a handshake that was only for the certificate.
var errSeen = errors.New("seen")

// Look returns the server's certificate, and whether these settings trust it. It breaks the
// handshake off before any login or request could follow.
func Look(ctx context.Context, s Settings, a Address, timeout time.Duration) (c Certificate, trusted bool, err error) {
	known, unusable := trustOf(s, a)
	_, err = dialer{address: a, timeout: timeout, verify: func(chain []*x509.Certificate) error {
		c.Certificate = chain[0]
		trusted = unusable == nil && known.verify(chain) == nil
		return errSeen
	}}.dial(ctx)
	if c.Certificate != nil {
		err = nil
	}
	return c, trusted, err
}

// dialer makes the one kind of connection that egk has.
type dialer struct {
	address Address
	timeout time.Duration
	verify  func(chain []*x509.Certificate) error
	client  []tls.Certificate
	asked   func() // the server wants a client certificate
}

func (d dialer) dial(ctx context.Context) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, d.timeout)
	defer cancel()
	host := d.address.base.Hostname()
	port := d.address.port()
	tcp := net.Dialer{Control: func(_, resolved string, _ syscall.RawConn) error {
		// "localhost" is only a name.
		if ip, _, _ := net.SplitHostPort(resolved); !d.address.Secure() && !isLoopback(ip) {
			return syscall.EACCES
		}
		return nil
	}}
	connection, err := tcp.DialContext(ctx, "tcp", net.JoinHostPort(host, port))
	if err != nil {
		return nil, lang.Wrap(ErrUnreachable, "no Konnektor answers at %s: %s", d.address, whyUnreachable(err))
	}
	if !d.address.Secure() {
		return connection, nil
	}
	asked := false
	secured := tls.Client(connection, &tls.Config{
		ServerName:         host,
		InsecureSkipVerify: true, // VerifyConnection does it, before the client says who it is
		VerifyConnection:   func(state tls.ConnectionState) error { return d.verify(state.PeerCertificates) },
		// A Tomcat may ask for the client certificate only once it has seen the request.
		Renegotiation: tls.RenegotiateOnceAsClient,
		GetClientCertificate: func(request *tls.CertificateRequestInfo) (*tls.Certificate, error) {
			asked = true
			d.asked()
			return certificateFor(request, inUse(d.client)), nil
		},
	})
	if err := secured.HandshakeContext(ctx); err != nil {
		_ = connection.Close() // it has carried nothing
		return nil, d.whyNoHandshake(err, asked)
	}
	return secured, nil
}

func whyUnreachable(err error) lang.Phrase {
	if _, ok := errors.AsType[*net.DNSError](err); ok {
		return "the name is not known"
	}
	if os.IsTimeout(err) {
		return "the time ran out"
	}
	return "the connection was refused, or there is no route"
}

// whyNoHandshake tells two failures apart that have the same alert: a server that
// has asked for a client certificate has got past choosing a curve.
func (d dialer) whyNoHandshake(err error, asked bool) error {
	switch {
	case errors.Is(err, ErrUntrusted):
		return err
	case errors.Is(err, context.DeadlineExceeded):
		return lang.Wrap(ErrUnreachable, "no Konnektor answers at %s: %s", d.address, whyUnreachable(err))
	case asked:
		return d.certificateRefused()
	case namesACurve(err), strings.Contains(err.Error(), "handshake failure"):
		return ErrBrainpool
	default:
		return lang.Wrap(ErrHandshake, "no encrypted connection to the Konnektor came about (%s)", err.Error())
	}
}

// namesACurve goes by the text, as crypto/x509's error has no type.
func namesACurve(err error) bool { return strings.Contains(err.Error(), "elliptic curve") }

func (d dialer) certificateRefused() error {
	if d.client == nil {
		return lang.Wrap(ErrCertificateWanted, "the Konnektor wants a client certificate, and there is none")
	}
	return lang.Wrap(ErrCertificateWanted, "the Konnektor does not accept the client certificate")
}
