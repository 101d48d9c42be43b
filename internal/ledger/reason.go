package ledger

import "egk/internal/lang"

// Outcome is how a card has fared.
type Outcome int

// The outcomes, the worst last.
const (
	Good Outcome = iota
	Warned
	Failed // it was not read, or has not reached every destination
)

// Kind is what a reason is about.
type Kind int

// The kinds, in the order in which a card's reasons are told.
const (
	Failure    Kind = iota + 1 // the card was not read, or not delivered
	Warning                    // of its record
	Double                     // the same card has arrived before
	SamePerson                 // another card of the same person has arrived before
	Loss                       // the format could not carry a value
	ReadLater                  // the same card has arrived since
	Successor                  // another card of the same person has arrived since
)

// outcome returns what a reason of this kind makes of its card. A loss is no fault of the card's, and what
// comes later changes nothing of how the card has fared.
func (k Kind) outcome() Outcome {
	switch k {
	case Failure:
		return Failed
	case Warning, Double, SamePerson:
		return Warned
	default:
		return Good
	}
}

// Reason is one thing that there is to say against a card. It holds no patient data.
type Reason struct {
	Kind Kind
	Text lang.Text
	// Err is the error of a Failure.
	Err error
	// Code is that of a Warning, if the record has one for it.
	Code string
	// Card is the number of the other card that the reason names, or 0.
	Card uint
}

// Reasons are those of one card.
type Reasons []Reason

// Texts returns their words.
func (list Reasons) Texts() (texts []lang.Text) {
	for _, r := range list {
		texts = append(texts, r.Text)
	}
	return texts
}
