package konnektor

import (
	"bytes"
	"context"
	"crypto/x509"
	"errors"
	"io"
	"net"
	"net/http"
	"net/url"
	"sync"
	"sync/atomic"
	"time"

	"egk/internal/lang"
	"egk/internal/structures"
)

// Why a request has no answer that can be used.
var (
	ErrLogin        = errors.New("login")
	ErrBarred       = errors.New("barred")
	ErrLost         = errors.New("lost")
	ErrNotKonnektor = errors.New("not a Konnektor")
	ErrBadAnswer    = errors.New("bad answer")
	// A gateway has no Konnektor behind it: from the start, or in the middle of the work.
	ErrDown     = lang.Subtype(ErrUnreachable)
	ErrWentDown = lang.Subtype(ErrBadAnswer)
)

// maxAnswer is room for the cards of a hospital.
const maxAnswer = 4 << 20

// Transport carries requests, as an *http.Transport does.
type Transport interface {
	http.RoundTripper
	CloseIdleConnections()
}

// Options tune a client.
type Options struct {
	Timeout     time.Duration
	ReadTimeout time.Duration // for reading a card, which takes seconds
	// Transport stands in for the network, if it is set.
	Transport Transport
	// Trace is told of each request, if it is set.
	Trace func(Exchange)
}

// Exchange is what has come of a request.
type Exchange struct {
	Operation string
	Status    int // of HTTP; 0 if there was no answer
	Elapsed   time.Duration
	Failure   error
	ReadsCard bool
	// Gist is what egk takes from the answer, without the times and IDs in which any two may differ. It may hold
	// patient data.
	Gist string
}

// Client talks to one Konnektor. It may be used by several goroutines.
type Client struct {
	Address   Address
	settings  Settings
	options   Options
	trusted   trust
	dialer    dialer
	transport Transport

	directory atomic.Pointer[Directory] // nil until it is fetched
	server    atomic.Pointer[x509.Certificate]
	// unproven is set from a server's request for the client certificate until its first answer.
	unproven atomic.Bool
	asked    atomic.Bool // the server has ever asked for that

	mu     sync.Mutex
	worked map[string]bool // the operations that have been answered
}

// New checks the settings. It sends nothing yet.
func New(s Settings, options Options) (*Client, error) {
	if err := s.CheckRequired(); err != nil {
		return nil, err
	}
	address, err := ParseAddress(s.URL)
	if err != nil {
		return nil, err
	}
	trusted, err := trustOf(s, address)
	if err != nil {
		return nil, err
	}
	c := &Client{Address: address, settings: s, options: options, trusted: trusted, worked: map[string]bool{}}
	c.dialer = dialer{address: address, timeout: options.Timeout, verify: c.verify}
	c.dialer.asked = func() {
		c.asked.Store(true)
		c.unproven.Store(true)
	}
	c.dialer.client, err = s.Credentials.certificates()
	// A bare transport follows no redirect and knows no proxy, and its dialer only one address.
	dial := func(ctx context.Context, _, _ string) (net.Conn, error) { return c.dialer.dial(ctx) }
	c.transport = &http.Transport{
		DialContext: dial, DialTLSContext: dial, DisableCompression: true, MaxResponseHeaderBytes: 64 << 10,
	}
	if options.Transport != nil {
		c.transport = options.Transport
	}
	return c, err
}

func (c *Client) verify(chain []*x509.Certificate) error {
	c.server.Store(chain[0])
	return c.trusted.verify(chain)
}

// Settings returns those that it was made with.
func (c *Client) Settings() Settings { return c.settings }

// OwnExpiry returns when the first of the client's certificates ends, if it has any.
func (c *Client) OwnExpiry() (end time.Time, found bool) {
	for _, own := range inUse(c.dialer.client) {
		if !found || own.Leaf.NotAfter.Before(end) {
			end = own.Leaf.NotAfter
			found = true
		}
	}
	return end, found
}

// Context says in words who the client claims to be.
func (c *Client) Context() lang.Text {
	return lang.Textf("mandant %s, client system %s, workplace %s",
		c.settings.MandantID, c.settings.ClientSystemID, c.settings.WorkplaceID)
}

// Server returns the certificate of the latest connection, if that had one.
func (c *Client) Server() Certificate { return Certificate{c.server.Load()} }

// Close ends the connections and forgets the directory. The client can be used again.
func (c *Client) Close() {
	c.transport.CloseIdleConnections()
	c.directory.Store(nil)
}

// request is one exchange over HTTP. Without a body it is a GET.
type request struct {
	operation, action string
	path              url.URL // of which only the path and the query count
	body              []byte
	timeout           time.Duration
	readsCard         bool
	// take, if it is set, gets an answer that is no fault or refusal, and returns the Exchange's Gist.
	take func(status int, body []byte) (gist string)
}

// exchange returns the body of an answer whatever its status, as a fault has its own.
// Go sends no POST twice that may have arrived, so no card is read twice unasked.
func (c *Client) exchange(ctx context.Context, r request) (status int, body []byte, err error) {
	// The dialer's own limit comes first, as it has the better words.
	limited, cancel := context.WithTimeout(ctx, r.timeout+100*time.Millisecond)
	defer cancel()
	started := time.Now()
	status, body, err = c.roundTrip(limited, r)
	e := Exchange{Operation: r.operation, Status: status, Elapsed: time.Since(started), ReadsCard: r.readsCard}
	if c.options.Trace != nil {
		defer func() {
			e.Failure = err
			c.options.Trace(e)
		}()
	}
	switch {
	case err != nil && ctx.Err() != nil:
		return 0, nil, context.Cause(ctx)
	case err != nil && limited.Err() != nil:
		return 0, nil, lang.Wrap(ErrLost, "the Konnektor did not answer %s within %v", r.operation, r.timeout)
	case err != nil:
		return 0, nil, c.explain(err, r.operation)
	case len(body) > maxAnswer:
		return 0, nil, lang.Wrap(ErrBadAnswer, "the Konnektor's answer to %s is too large", r.operation)
	}
	if fault := soapFault(structures.Unescaped(body)); fault != nil {
		return 0, nil, fault
	}
	if err := c.refusal(r.operation, status); err != nil {
		return 0, nil, err
	}
	if r.take != nil {
		e.Gist = r.take(status, body)
	}
	return status, body, nil
}

// refusal returns what an HTTP status says by itself, or nil. A gateway may answer in the Konnektor's place.
func (c *Client) refusal(op string, status int) error {
	isForbidden := status == http.StatusForbidden
	isDown := status == http.StatusBadGateway || status == http.StatusServiceUnavailable
	switch {
	case status == http.StatusBadRequest && c.mayRefuseCertificate():
		return c.dialer.certificateRefused()
	case status == http.StatusBadRequest && c.hasWorked():
		return foreignAnswer(op, status)
	case isForbidden && c.isSingledOut(op):
		return lang.Wrap(ErrBarred, "the Konnektor or its gateway bars %s, although it allows other operations (HTTP %d)",
			op, status)
	case isForbidden && c.settings.Credentials.Type != LoginPassword:
		return lang.Wrap(ErrLogin, "the Konnektor or its gateway does not admit this client system (HTTP %d)", status)
	case isForbidden, status == http.StatusUnauthorized:
		return lang.Wrap(ErrLogin,
			"the Konnektor refuses the login: the user name or password is wrong or missing (HTTP %d)", status)
	case isDown && op == directoryName:
		return lang.Wrap(ErrDown, "the Konnektor at %s is down or starting (HTTP %d)", c.Address, status)
	case isDown:
		return lang.Wrap(ErrWentDown, "the Konnektor at %s is down or starting (HTTP %d)", c.Address, status)
	default:
		return nil
	}
}

func foreignAnswer(op string, status int) error {
	return lang.Wrap(ErrBadAnswer, "the answer to %s is not a Konnektor's (HTTP %d)", op, status)
}

// mayRefuseCertificate reports whether an HTTP 400 may be about the client certificate, as nginx completes the
// handshake without a good one. A certificate that has worked is good until it runs out.
func (c *Client) mayRefuseCertificate() bool {
	end, hasOwn := c.OwnExpiry()
	hasRunOut := hasOwn && time.Now().After(end)
	return c.asked.Load() && (!c.hasWorked() || hasRunOut)
}

func (c *Client) hasWorked() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return len(c.worked) > 0
}

// isSingledOut reports whether an operation has never worked, while another has. The directory proves
// nothing, as many Konnektors give it to anyone.
func (c *Client) isSingledOut(op string) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return op != directoryName && len(c.worked) > 0 && !c.worked[op]
}

func (c *Client) noteWorked(op string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.worked[op] = true
}

func (c *Client) roundTrip(ctx context.Context, r request) (status int, body []byte, err error) {
	target := c.Address.base
	method := http.MethodGet
	target.Path = r.path.Path
	target.RawPath = r.path.RawPath
	target.RawQuery = r.path.RawQuery
	if r.body != nil {
		method = http.MethodPost
	}
	out, err := http.NewRequestWithContext(ctx, method, target.String(), bytes.NewReader(r.body))
	if err != nil {
		return 0, nil, err
	}
	out.Header.Set("User-Agent", "egk")
	if r.body != nil {
		out.Header.Set("Content-Type", "text/xml; charset=UTF-8")
		out.Header["SOAPAction"] = []string{`"` + r.action + `"`} // in the letter case of SOAP 1.1
	}
	if login := c.settings.Credentials; login.Type == LoginPassword {
		out.SetBasicAuth(login.Username, login.Password)
	}
	in, err := c.transport.RoundTrip(out)
	if err != nil {
		return 0, nil, err
	}
	defer func() { _ = in.Body.Close() }() // it was only read
	c.unproven.Store(false)
	body, err = io.ReadAll(io.LimitReader(in.Body, maxAnswer+1))
	return in.StatusCode, body, err
}

// explain never passes on the words of net/http, which quote what it could not parse.
func (c *Client) explain(err error, operation string) error {
	for _, own := range []error{ErrUnreachable, ErrUntrusted, ErrHandshake, ErrLogin} {
		if errors.Is(err, own) {
			return err
		}
	}
	// With TLS 1.3, the refusal of a client certificate comes only after the handshake.
	op, _ := errors.AsType[*net.OpError](err)
	alerted := op != nil && op.Op == "remote error"
	lacking := c.settings.Credentials.Type != LoginCertificate && c.settings.Credentials.Type != LoginPassword
	if c.unproven.Load() && (alerted || lacking) {
		return c.dialer.certificateRefused()
	}
	return lang.Wrap(ErrLost, "the connection to the Konnektor broke off during %s", operation)
}
