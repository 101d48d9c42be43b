package structures

import (
	"cmp"
	"crypto/x509/pkix"
	"encoding/asn1"
	"time"
)

// Certificate is what matters of an X.509 certificate on a card. Its signature
// is not checked.
type Certificate struct {
	Subject   string    `json:"subject,omitempty"`
	Issuer    string    `json:"issuer"`
	Key       string    `json:"key"`
	NotBefore time.Time `json:"not_before"`
	NotAfter  time.Time `json:"not_after"`
}

// x509 is the start of a certificate (RFC 5280 4.1). crypto/x509 cannot be
// used: it rejects the brainpool curves.
type x509 struct {
	Body struct {
		Version   int `asn1:"optional,explicit,default:0,tag:0"`
		Serial    asn1.RawValue
		Signature asn1.RawValue
		Issuer    pkix.RDNSequence
		Validity  struct{ NotBefore, NotAfter time.Time }
		Subject   pkix.RDNSequence
		PublicKey struct{ Algorithm pkix.AlgorithmIdentifier }
	}
}

var keyNames = map[string]string{
	"1.2.840.113549.1.1.1":  "RSA",
	"1.2.840.10045.3.1.7":   "P-256",
	"1.3.36.3.3.2.8.1.1.7":  "brainpoolP256r1",
	"1.3.36.3.3.2.8.1.1.11": "brainpoolP384r1",
}

// ParseCertificate decodes a certificate file.
func ParseCertificate(data []byte) (Certificate, error) {
	var c x509
	if _, err := asn1.Unmarshal(data, &c); err != nil {
		return Certificate{}, damaged("the data is not an X.509 certificate")
	}
	key := c.Body.PublicKey.Algorithm.Algorithm
	var curve asn1.ObjectIdentifier
	if _, err := asn1.Unmarshal(c.Body.PublicKey.Algorithm.Parameters.FullBytes, &curve); err == nil {
		key = curve
	}
	return Certificate{
		Subject:   commonName(c.Body.Subject),
		Issuer:    commonName(c.Body.Issuer),
		Key:       cmp.Or(keyNames[key.String()], key.String()),
		NotBefore: c.Body.Validity.NotBefore.UTC(),
		NotAfter:  c.Body.Validity.NotAfter.UTC(),
	}, nil
}

func commonName(sequence pkix.RDNSequence) string {
	var name pkix.Name
	name.FillFromRDNSequence(&sequence)
	return name.CommonName
}
