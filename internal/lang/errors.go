package lang

import (
	"errors"
	"fmt"
	"slices"
)

// failure is an error that is English in Error, and can be shown in German.
type failure struct {
	text  Text
	cause error
}

func (f *failure) Error() string        { return f.text.english }
func (f *failure) In(l Language) string { return f.text.In(l) }
func (f *failure) Unwrap() error        { return f.cause }

// New is errors.New for a message.
func New(p Phrase) error { return &failure{text: p.Text()} }

// Errorf is fmt.Errorf for a message.
func Errorf(format string, args ...any) error {
	err := fmt.Errorf(format, args...)
	return &failure{Text{err.Error(), format, args}, err}
}

// Wrap returns an error that is a cause, but has a sentence of its own. A sentence
// that is spliced from the words of its cause could not be translated.
func Wrap(cause error, format string, args ...any) error {
	err := fmt.Errorf(format, args...)
	return &failure{Text{err.Error(), format, args}, errors.Join(cause, err)}
}

// Subtype returns a special case of an error, for a remedy of its own. errors.Is finds
// the general one in it, but does not find it in the general one.
func Subtype(general error) error { return &subtype{general} }

type subtype struct{ error }

func (s *subtype) Unwrap() error { return s.error }

// ErrorText returns an error's words as a message.
func ErrorText(err error) Text { return Textf("%v", err) }

// IsAny is errors.Is for several targets.
func IsAny(err error, targets ...error) bool {
	return slices.ContainsFunc(targets, func(target error) bool { return errors.Is(err, target) })
}

// Describe returns an error's text in the language.
func (l Language) Describe(err error) string {
	if l == English {
		return err.Error()
	}
	if m, ok := err.(Message); ok { // only the outermost error has the whole text
		return m.In(l)
	}
	if inner := errors.Unwrap(err); inner != nil && inner.Error() == err.Error() { // a mere mark
		return l.Describe(inner)
	}
	return l.describeForeign(err)
}
