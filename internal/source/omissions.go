package source

// What a sound read leaves unchecked. A verdict must not give an all-clear for that.

import "egk/internal/lang"

// The omissions that are not only a reading's.
const (
	NoCardRead   lang.Phrase = "any patient's card, as no card was read"
	StoredExpiry lang.Phrase = "whether an eGK has expired, as a mobile terminal does not store its certificate"
)

// LacksExpiry reports whether the reading is of an eGK whose certificate could have been read, and was not asked for.
func (r Reading) LacksExpiry(request Request) bool {
	return r.isEGK() && !r.Image.Mobile && r.Origin.Kind != KindKonnektor && !request.Expiry && r.Extras.ValidUntil == ""
}

func (r Reading) isEGK() bool { return r.Image.Memory == nil }

// Omissions returns what the request and the source have left out of a sound reading.
func (r Reading) Omissions(request Request) (omissions []lang.Phrase) {
	omit := func(applies bool, omission lang.Phrase) {
		if applies {
			omissions = append(omissions, omission)
		}
	}
	isRemote := r.Origin.Kind == KindKonnektor
	omit(r.LacksExpiry(request), "whether the eGK has expired, as its certificate was not read; add --expiry for that")
	omit(r.isEGK() && isRemote && r.Extras.ValidUntil == "", "whether the eGK has expired, as the Konnektor lists no date")
	omit(r.isEGK() && r.Image.Mobile, StoredExpiry)
	omit(r.isEGK() && request.Quick, "whether the eGK is of an obsolete generation; leave out --quick for that")
	omit(r.isEGK() && isRemote, "whether the insurer still has the same data, as egk asks for no online check")
	omit(r.Image.Mobile, "any further record of the mobile terminal, as that offers only one at a time")
	return omissions
}
