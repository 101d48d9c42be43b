package demo

import (
	"crypto/x509/pkix"
	"encoding/asn1"
	"time"
)

// Certificate makes an authentication certificate that is valid between two
// ISO dates. It has the shape of a real one, but neither key nor signature.
func Certificate(from, until string) []byte {
	type (
		validity  struct{ NotBefore, NotAfter time.Time }
		publicKey struct {
			Algorithm struct{ Kind, Curve asn1.ObjectIdentifier }
			Key       asn1.BitString
		}
		body struct {
			Version   int `asn1:"explicit,tag:0"`
			Serial    int
			Signature pkix.AlgorithmIdentifier
			Issuer    pkix.RDNSequence
			Validity  validity
			Subject   pkix.RDNSequence
			PublicKey publicKey
		}
	)
	ecdsaWithSHA256 := pkix.AlgorithmIdentifier{Algorithm: asn1.ObjectIdentifier{1, 2, 840, 10045, 4, 3, 2}}
	var key publicKey
	key.Algorithm.Kind = asn1.ObjectIdentifier{1, 2, 840, 10045, 2, 1}
	key.Algorithm.Curve = asn1.ObjectIdentifier{1, 3, 36, 3, 3, 2, 8, 1, 1, 7}
	return must(asn1.Marshal(struct {
		Body      body
		Algorithm pkix.AlgorithmIdentifier
		Signature asn1.BitString
	}{Algorithm: ecdsaWithSHA256, Body: body{
		Version:   2,
		Serial:    1,
		Signature: ecdsaWithSHA256,
		Issuer:    pkix.Name{CommonName: "egk demo, not a real CA"}.ToRDNSequence(),
		Validity:  validity{must(time.Parse(time.DateOnly, from)), must(time.Parse(time.DateOnly, until))},
		Subject:   pkix.Name{CommonName: "Dr. Käthe Mustergültig"}.ToRDNSequence(),
		PublicKey: key,
	}}))
}
