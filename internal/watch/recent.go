package watch

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"slices"

	"egk/internal/record"
)

// maxRecent is how many cards are remembered, to know one that comes again.
const maxRecent = 1000

// cardID tells one card from another. It is a digest, so that a long run keeps no patient's data.
type cardID [sha256.Size]byte

// idOf returns a card's ID. A KVK has no serial number and --quick reads none, so the data counts in its place.
func idOf(iccsn string, r *record.Record) cardID {
	digest := sha256.New()
	out := json.NewEncoder(digest) // neither a digest nor a record's JSON fails
	_ = out.Encode(r.Person)
	if iccsn != "" {
		_ = out.Encode(iccsn)
	} else {
		_ = errors.Join(out.Encode(r.Address), out.Encode(r.Insurer), out.Encode(r.Coverage))
	}
	return cardID(digest.Sum(nil))
}

// recentCards has the last cards that were read, the oldest first.
type recentCards []recentCard

type recentCard struct {
	id    cardID
	first uint // the number under which it was first read
}

// add notes a card that was read. It returns the number under which that was first read, or 0 for a new one.
func (r *recentCards) add(id cardID, number uint) (sameAs uint) {
	i := slices.IndexFunc(*r, func(card recentCard) bool { return card.id == id })
	switch {
	case i >= 0:
		sameAs = (*r)[i].first
		*r = slices.Delete(*r, i, i+1)
	case len(*r) == maxRecent:
		*r = slices.Delete(*r, 0, 1)
	}
	*r = append(*r, recentCard{id, cmp.Or(sameAs, number)})
	return sameAs
}
