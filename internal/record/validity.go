package record

import (
	"cmp"

	"egk/internal/egk"
	"egk/internal/structures"
)

func (d decoder) addExtras(e Extras) {
	d.record.Card.Generation = cmp.Or(d.record.Card.Generation, e.Generation)
	d.record.Card.ICCSN = cmp.Or(d.record.Card.ICCSN, e.ICCSN)
	d.record.Card.ValidUntil = e.ValidUntil
	if e.Proof == nil {
		return
	}
	switch proof, err := structures.ParseProof(e.Proof); {
	case err != nil:
		d.warn(OnlineCheckFailed, "the result of the online check cannot be read: %v", err)
	case !proof.Passed():
		d.warn(OnlineCheckFailed, "the online check did not succeed: %s", proof.Meaning)
	}
}

// checkExpiry goes by the certificate, whose end is in practice that of the card. A KVK
// has none, and a mobile terminal stores none.
func (d decoder) checkExpiry(wanted bool) {
	if wanted && d.record.Card.ValidUntil == "" && d.record.Card.Type == egk.EGK && !d.image.Mobile {
		certificates, _ := egk.CertificatesIn(d.image) // a damaged one counts as none
		if last, found := egk.LastToExpire(certificates); found {
			d.record.Card.ValidUntil = structures.DateOf(last.NotAfter)
		} else {
			d.warn(FileUnreadable,
				"the card's certificate cannot be read, so it is not known whether the card has expired")
		}
	}
	if d.record.Card.ValidUntil.Before(d.record.Day()) {
		d.warn(CardExpired, "the card has expired")
	}
}
