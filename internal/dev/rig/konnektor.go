package rig

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"encoding/xml"
	"fmt"
	"io"
	"log"
	"math/big"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"time"

	"software.sslmate.com/src/go-pkcs12"

	"egk/internal/dev/testcard"
	"egk/internal/egk"
	"egk/internal/konnektor"
	"egk/internal/source"
	"egk/internal/structures"
)

// Password is that of the Konnektor's user, and of its client certificate.
const Password = "geheim-ä ${HOME}"

// Konnektor is one on loopback. It shares no code with package konnektor.
type Konnektor struct {
	*httptest.Server
	Identity Identity
	Client   Identity // the one that it accepts

	mu    sync.Mutex
	state KonnektorState
}

// KonnektorState is all that a test can set or look at, through Konnektor.With.
type KonnektorState struct {
	Cards   []Plugged
	Offline string // the terminal that is not connected
	Locked  bool   // its SMC-Bs
	Hangs   bool   // it answers nothing
	// Devices has the ID, name and MAC address of each terminal. Without it, there are Labor and Empfang.
	Devices [][3]string
	// Fault may answer an operation in the Konnektor's place, and then reports true.
	Fault       func(operation string, w http.ResponseWriter) bool
	Calls       []string
	Requests    []string // with their actions and bodies
	Connections int
}

// Plugged is a card in one of the terminals "Empfang" and "Labor".
type Plugged struct {
	Type, Terminal, Handle, Holder, ICCSN string
	Card                                  string // of package testcard
	Expires                               string
}

// Plug gives a test card a new handle.
func Plug(card, terminal string) Plugged {
	img := testcard.Get(card)
	gdo, _ := egk.Parse(img, egk.FileGDO, structures.ParseGDO) // a KVK has none
	p := Plugged{Type: "EGK", Terminal: terminal, Handle: rand.Text(), Holder: "Mustergültig", ICCSN: gdo.ICCSN, Card: card}
	p.Expires = "2049-12-31Z"
	if img.Memory != nil {
		p.Type = "KVK"
	}
	if card == "smcb" {
		p.Type = "SMC-B"
		p.Holder = "Praxis " + terminal
		p.ICCSN = "80276999990000000815"
	}
	return p
}

// IdentitiesEnd is when every Identity expires.
var IdentitiesEnd = time.Date(2049, 6, 30, 12, 0, 0, 0, time.UTC)

// Identity is a certificate with its key.
type Identity struct {
	*x509.Certificate
	Key *ecdsa.PrivateKey
}

// NewIdentity makes a certificate for the name konnektor.konlan. Without an issuer it
// signs itself, and may sign others.
func NewIdentity(issuer *Identity) Identity {
	key, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader) // the system's randomness does not fail
	id := Identity{&x509.Certificate{
		SerialNumber: big.NewInt(1), DNSNames: []string{"konnektor.konlan"}, NotAfter: IdentitiesEnd,
		IsCA: issuer == nil, BasicConstraintsValid: true,
	}, key}
	id.Subject.CommonName = rand.Text()
	if issuer == nil {
		issuer = &id
	}
	der, err := x509.CreateCertificate(rand.Reader, id.Certificate, issuer.Certificate, key.Public(), issuer.Key)
	if err == nil {
		id.Certificate, err = x509.ParseCertificate(der)
	}
	if err != nil {
		panic(err)
	}
	return id
}

// P12 exports an identity with the ciphers that Konnektors use, but in DER.
func (id Identity) P12() []byte {
	file, err := pkcs12.LegacyRC2.Encode(id.Key, id.Certificate, nil, Password)
	if err != nil {
		panic(err)
	}
	return file
}

// StartKonnektor starts one that wants this type of login, over this version of TLS.
func StartKonnektor(identity Identity, login string, version uint16, cards ...Plugged) *Konnektor {
	k := &Konnektor{Identity: identity, Client: NewIdentity(nil), state: KonnektorState{Cards: cards}}
	k.Server = httptest.NewUnstartedServer(
		http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { k.serve(w, r, login) }),
	)
	k.Config.ErrorLog = log.New(io.Discard, "", 0)
	k.Config.ConnState = func(_ net.Conn, state http.ConnState) {
		if state == http.StateNew {
			k.With(func(s *KonnektorState) { s.Connections++ })
		}
	}
	k.TLS = &tls.Config{MaxVersion: version}
	k.TLS.GetConfigForClient = func(*tls.ClientHelloInfo) (*tls.Config, error) {
		config := k.TLS.Clone()
		k.With(func(*KonnektorState) {
			config.Certificates = []tls.Certificate{{Certificate: [][]byte{k.Identity.Raw}, PrivateKey: k.Identity.Key}}
		})
		return config, nil
	}
	if login == konnektor.LoginCertificate {
		k.TLS.ClientAuth = tls.RequireAndVerifyClientCert
		k.TLS.ClientCAs = x509.NewCertPool()
		k.TLS.ClientCAs.AddCert(k.Client.Certificate)
	}
	k.StartTLS()
	return k
}

// NewKonnektor returns one without a socket, which wants a password. It is reached through
// its Devices, and so can run in fake time.
func NewKonnektor(cards ...Plugged) *Konnektor {
	server := &httptest.Server{URL: "https://127.0.0.1:0"}
	return &Konnektor{Server: server, Identity: NewIdentity(nil), state: KonnektorState{Cards: cards}}
}

// Devices lead to a Konnektor without a socket.
func (k *Konnektor) Devices() source.Devices { return source.Devices{Konnektor: inProcess{k}} }

type inProcess struct{ konnektor *Konnektor }

func (inProcess) CloseIdleConnections() {}

func (p inProcess) RoundTrip(r *http.Request) (response *http.Response, err error) {
	defer func() {
		if hangUp := recover(); hangUp != nil { // as a server takes it
			err = fmt.Errorf("%v", hangUp)
		}
	}()
	answer := httptest.NewRecorder()
	p.konnektor.serve(answer, r, konnektor.LoginPassword)
	return answer.Result(), r.Context().Err()
}

// Renew gives the server a new certificate.
func (k *Konnektor) Renew() {
	k.With(func(*KonnektorState) { k.Identity = NewIdentity(nil) })
	k.CloseClientConnections()
}

// With gives f the state.
func (k *Konnektor) With(f func(*KonnektorState)) {
	k.mu.Lock()
	defer k.mu.Unlock()
	f(&k.state)
}

// State returns a copy of the state.
func (k *Konnektor) State() (state KonnektorState) {
	k.With(func(s *KonnektorState) { state = *s })
	return state
}

// Settings are those that work with this type of login.
func (k *Konnektor) Settings(login string) konnektor.Settings {
	credentials := konnektor.Credentials{Type: login, Username: "egk", Password: Password}
	if login == konnektor.LoginCertificate {
		credentials.Data = base64.StdEncoding.EncodeToString(k.Client.P12())
	}
	return konnektor.Settings{
		URL: k.URL + "/kon1", MandantID: "A&B", ClientSystemID: "egk", WorkplaceID: "Empfang", Credentials: credentials,
		TrustStore: []string{base64.StdEncoding.EncodeToString(k.Identity.Raw)},
	}
}

// soapRequest has the children of all five operations.
type soapRequest struct {
	Body struct {
		Operation struct {
			XMLName                         xml.Name
			EhcHandle, HpcHandle, KVKHandle string
			Mandant                         string `xml:"Context>MandantId"`
		} `xml:",any"`
	}
}

func (k *Konnektor) serve(w http.ResponseWriter, r *http.Request, login string) {
	body, _ := io.ReadAll(r.Body) // what is cut off does not parse
	var request soapRequest
	operation := "directory"
	if xml.Unmarshal(body, &request) == nil {
		operation = request.Body.Operation.XMLName.Local
	}
	k.With(func(s *KonnektorState) {
		s.Calls = append(s.Calls, operation)
		s.Requests = append(s.Requests, r.URL.Path+" "+r.Header.Get("SOAPAction")+" "+string(body))
	})
	state := k.State()
	switch _, password, _ := r.BasicAuth(); {
	case state.Hangs:
		<-r.Context().Done()
	case login == konnektor.LoginPassword && password != Password:
		http.Error(w, "Unauthorized", http.StatusUnauthorized)
	case state.Fault != nil && state.Fault(operation, w):
	case operation == "directory" && r.URL.Path != "/kon1/connector.sds":
		http.NotFound(w, r)
	case operation == "directory":
		_, _ = io.WriteString(w, Directory())
	case request.Body.Operation.Mandant != "A&B":
		SendFault(w, 4004)
	default:
		content, code := state.answer(request)
		if code != 0 {
			SendFault(w, code)
			return
		}
		_, _ = fmt.Fprintf(w,
			`<s:Envelope xmlns:s="urn:s"><s:Body><x:%sResponse xmlns:x="urn:x">%s</x:%[1]sResponse></s:Body></s:Envelope>`,
			operation, content)
	}
}

// Directory returns a service directory. It names an address that cannot exist, and an older version first.
func Directory() string {
	var services strings.Builder
	for name, version := range map[string]string{
		"EventService": "7.2.0", "CardService": "8.1.2", "VSDService": "5.2.0", "KVKService": "4.0.0",
	} {
		fmt.Fprintf(
			&services,
			`<Service Name=%q><Versions><Version Version="1.0.0"><EndpointTLS Location="https://127.0.0.1:0/old"/></Version>`+
				`<Version Version=%q><EndpointTLS Location="https://127.0.0.1:0/ws/%[1]s"/></Version></Versions></Service>`,
			name,
			version,
		)
	}
	return `<ConnectorServices><ProductInformation><ProductIdentification><ProductVersion><Local>` +
		`<FWVersion>5.1.0</FWVersion></Local></ProductVersion></ProductIdentification>` +
		`<ProductMiscellaneous><ProductVendorName>Rig</ProductVendorName>` +
		`<ProductName>Box</ProductName></ProductMiscellaneous></ProductInformation>` +
		`<ServiceInformation>` + services.String() + `</ServiceInformation></ConnectorServices>`
}

// SendFault answers with a fault whose texts are careless with the patient's data.
func SendFault(w http.ResponseWriter, code int) {
	w.WriteHeader(http.StatusInternalServerError)
	_, _ = fmt.Fprintf(
		w,
		`<s:Envelope xmlns:s="urn:s"><s:Body><s:Fault><faultcode>s:Server</faultcode><detail><Error><Trace><Code>%d</Code>`+
			`<ErrorText>Fehler bei M000047119</ErrorText>`+
			`<Detail>Mustergültig</Detail></Trace></Error></detail></s:Fault></s:Body></s:Envelope>`,
		code,
	)
}

func (s KonnektorState) answer(request soapRequest) (content string, fault int) {
	op := request.Body.Operation
	find := func(handle string) int {
		return slices.IndexFunc(s.Cards, func(p Plugged) bool { return p.Handle == handle })
	}
	switch op.XMLName.Local {
	case "GetCards":
		return "<Cards>" + s.cardList() + "</Cards>", 0
	case "GetCardTerminals":
		return "<CardTerminals>" + s.terminalList() + "</CardTerminals>", 0
	case "GetPinStatus":
		return "<PinStatus>" + map[bool]string{false: "VERIFIED", true: "VERIFIABLE"}[s.Locked] + "</PinStatus>", 0
	}
	i := find(op.EhcHandle + op.KVKHandle)
	if i < 0 || (op.KVKHandle == "" && find(op.HpcHandle) < 0) {
		return "", 4008
	}
	if s.Locked && op.KVKHandle == "" {
		return "", 3041
	}
	return AnswerFor(s.Cards[i].Card), 0
}

// AnswerFor returns the content of a Konnektor's answer to the read of a test card.
func AnswerFor(card string) string {
	packed := func(name string, data []byte) string {
		return fmt.Sprintf("<x:%s>%s</x:%[1]s>", name, base64.StdEncoding.EncodeToString(data))
	}
	img := testcard.Get(card)
	if img.Memory != nil {
		return packed("KVK", testcard.Template(img.Memory))
	}
	file := func(f *egk.File) []byte { return img.Files[f.Path()].Data }
	vd, gvd := structures.VDSpans(file(egk.FileVD))
	return packed("PersoenlicheVersichertendaten", file(egk.FilePD)[2:]) +
		packed("AllgemeineVersicherungsdaten", file(egk.FileVD)[vd[0]:vd[1]]) +
		packed("GeschuetzteVersichertendaten", file(egk.FileVD)[gvd[0]:gvd[1]]) +
		"<x:VSD_Status><x:Status>0</x:Status><x:Timestamp>2026-01-05T09:15:00+01:00</x:Timestamp>" +
		"<x:Version>5.2.0</x:Version></x:VSD_Status>"
}

func (s KonnektorState) cardList() string {
	var list bytes.Buffer
	for _, p := range s.Cards {
		if p.Terminal != s.Offline {
			fmt.Fprintf(
				&list,
				`<Card><CardHandle>%s</CardHandle><CardType>%s</CardType><CardVersion><ObjectSystemVersion><Major>4</Major><Minor>5</Minor>`+
					`<Revision>2</Revision></ObjectSystemVersion></CardVersion><Iccsn>%s</Iccsn><CtId>id-%s</CtId>`+
					`<SlotId>%d</SlotId><CardHolderName>%s</CardHolderName>`+
					`<CertificateExpirationDate>%s</CertificateExpirationDate></Card>`,
				p.Handle,
				p.Type,
				p.ICCSN,
				p.Terminal,
				map[bool]int{false: 1, true: 3}[p.Type == "SMC-B"],
				p.Holder,
				p.Expires,
			)
		}
	}
	return list.String()
}

func (s KonnektorState) terminalList() string {
	if s.Devices == nil {
		s.Devices = [][3]string{{"Labor", "Labor", "02-0A"}, {"Empfang", "Empfang", "02-0E"}}
	}
	var list bytes.Buffer
	for _, d := range s.Devices {
		fmt.Fprintf(&list,
			"<CardTerminal><CtId>id-%s</CtId><Name>%s</Name><MacAddress>%s</MacAddress><Connected>%t</Connected></CardTerminal>",
			d[0], d[1], d[2], s.Offline != d[0])
	}
	return list.String()
}
