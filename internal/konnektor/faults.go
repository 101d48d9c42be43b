package konnektor

import (
	"bytes"
	"cmp"
	"html"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"egk/internal/lang"
	"egk/internal/structures"
)

// Fault is a Konnektor's refusal. Its Detail is never kept, as that may name the patient.
type Fault struct {
	Code    int // 0 if it has none
	Remedy  lang.Phrase
	class   error // nil if egk does not know the code
	meaning lang.Text
}

func (f *Fault) Error() string { return f.In(lang.English) }

// In keeps the code in the text, as vendors' help pages go by it.
func (f *Fault) In(l lang.Language) string {
	if f.Code == 0 {
		return l.Sprintf("the Konnektor reports an error: %s", f.meaning)
	}
	return l.Sprintf("%s (Konnektor error %d)", f.meaning, f.Code)
}

func (f *Fault) Unwrap() error { return f.class }

// maxTraces is far above the causes that a fault lists.
const maxTraces = 32

// FaultIn returns the fault that a saved text holds, or nil. Like any answer, it may have been saved with
// HTTP headers or inside a log. Many programs keep only gematik's Error, without the SOAP fault around it.
func FaultIn(text []byte) *Fault {
	text = structures.Unescaped(text)
	isBareError := holds(text, "Error") && holds(text, "Trace") && holds(text, "Code")
	if !isBareError {
		return soapFault(text)
	}
	return parseFault(text)
}

// soapFault returns the fault of an answer, or nil. An Error by itself is none there: a good answer may have one
// as a warning.
func soapFault(text []byte) *Fault {
	if !holds(text, "Fault") {
		return nil
	}
	return parseFault(text)
}

func holds(text []byte, element string) bool {
	_, rest, found := structures.Element(text, element)
	return found && rest != nil
}

func parseFault(text []byte) *Fault {
	var codes []int
	for rest := text; len(codes) < maxTraces; {
		content, after, found := structures.Element(rest, "Code")
		if !found {
			break
		}
		rest = after
		code, _ := strconv.Atoi(string(bytes.TrimSpace(content))) // another kind of code counts as none
		codes = append(codes, code)
	}
	for _, kind := range faults {
		i := slices.IndexFunc(codes, func(code int) bool { return slices.Contains(kind.codes, code) })
		if i >= 0 {
			return &Fault{codes[i], kind.remedy, kind.class, kind.meaning.Text()}
		}
	}
	return &Fault{
		Code: cmp.Or(codes...), meaning: ownWords(text),
		Remedy: "give this message to the Konnektor's administrator, or look it up in the vendor's help",
	}
}

// maxOwnWords is a line or two.
const maxOwnWords = 200

// ownWords returns the Konnektor's text, without what looks like a person's or card's number.
func ownWords(fault []byte) lang.Text {
	words, _, _ := structures.Element(fault, "ErrorText")
	if len(words) == 0 {
		words, _, _ = structures.Element(fault, "faultstring")
	}
	words = bytes.ToValidUTF8(words[:min(len(words), maxOwnWords)], nil)
	text := regexp.MustCompile(`[A-Z]?[0-9]{7,}`).ReplaceAllString(html.UnescapeString(string(words)), "…")
	return lang.Textf("%s", strings.TrimSpace(text)).Or(lang.Textf("it gives no reason"))
}
