package ledger

// How a card is known that comes again, and a person who comes with another card.

import (
	"crypto/sha256"
	"encoding/json"
	"slices"

	"egk/internal/format"
	"egk/internal/record"
)

// digest stands for some values, so that a long run keeps no patient's data.
type digest [16]byte

func digestOf[Values any](values Values) digest {
	data, _ := json.Marshal(values) // a record's values always marshal
	sum := sha256.Sum256(data)
	return digest(sum[:len(digest{})])
}

// identity tells one card from another, and one person from another.
type identity struct {
	card digest
	// person is the zero digest if the card has no insurance number.
	person digest
}

// identityOf returns that of a record. A KVK has no serial number and --quick reads none, so the data counts
// in its place.
func identityOf(iccsn string, r *record.Record) (id identity) {
	printed := record.Record{Person: r.Person, Card: record.Card{ICCSN: iccsn}}
	if iccsn == "" {
		printed.Address = r.Address
		printed.Insurer = r.Insurer
		printed.Coverage = r.Coverage
	}
	id.card = digestOf(printed)
	if key := format.PatientKey(r); key != "" {
		id.person = digestOf([]string{key, string(r.Person.BirthDate)})
	}
	return id
}

// isOtherCardOf reports whether two identities are different cards of one person.
func (id identity) isOtherCardOf(other identity) bool {
	return id.card != other.card && id.person == other.person && id.person != digest{}
}

// maxRecent is how many cards are remembered.
const maxRecent = 1000

// recentCards has the last cards that have arrived at a destination, or may have. The oldest comes first.
type recentCards []recentCard

type recentCard struct {
	identity identity
	// first is the number under which the card has first arrived.
	first uint
}

// add notes a card that has arrived.
func (r *recentCards) add(id identity, number uint) {
	i := slices.IndexFunc(*r, func(card recentCard) bool { return card.identity.card == id.card })
	switch {
	case i >= 0:
		number = (*r)[i].first
		*r = slices.Delete(*r, i, i+1)
	case len(*r) == maxRecent:
		*r = slices.Delete(*r, 0, 1)
	}
	*r = append(*r, recentCard{id, number})
}

// first returns the lowest number of the cards that match, or 0.
func (r recentCards) first(matches func(identity) bool) (number uint) {
	for _, card := range r {
		if matches(card.identity) && (number == 0 || card.first < number) {
			number = card.first
		}
	}
	return number
}
