package lang

// A trace keeps only the English of a message. To show that in German, its format is found again in the catalogue.

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"
)

// Recorded is a message of which only the English text is known. A part that the catalogue lacks, such as a name or
// the words of another release, stays as it is. It is only for showing: nothing may depend on what is found.
type Recorded string

// In translates the text.
func (r Recorded) In(l Language) string {
	if l == English {
		return string(r)
	}
	return toGerman(string(r), maxDepth)
}

// maxDepth bounds the work on a text from a file. No message of egk has that many parts.
const maxDepth = 12

// recordable is the catalogue with each note and warning also as a trace records it: without that first word.
var recordable = sync.OnceValue(func() map[string]string {
	entries := map[string]string{}
	for english, german := range catalogue() {
		kind, rest, _ := strings.Cut(english, ": ")
		if (kind == "note" || kind == "warning") && strings.Contains(rest, " ") {
			_, entries[rest], _ = strings.Cut(german, ": ")
		}
	}
	maps.Copy(entries, catalogue())
	return entries
})

func toGerman(english string, depth int) string {
	if german, isKnown := recordable()[english]; isKnown {
		return german
	}
	if depth == 0 {
		return english
	}
	for _, p := range patterns() {
		if args, matches := p.match(english); matches {
			return fmt.Sprintf(p.german, p.toGerman(args, depth-1)...)
		}
	}
	if end := clauseEnd(english); end >= 0 {
		next := end + len(": ")
		return toGerman(english[:end], depth-1) + english[end:next] + toGerman(english[next:], depth-1)
	}
	if head, aside, found := strings.Cut(english, " ("); found && strings.HasSuffix(aside, ")") {
		return toGerman(head, depth-1) + " (" + toGerman(strings.TrimSuffix(aside, ")"), depth-1) + ")"
	}
	if first, rest, found := strings.Cut(english, ", "); found {
		return toGerman(first, depth-1) + ", " + toGerman(rest, depth-1)
	}
	return english
}

// clauseEnd returns the index of the first ": " or "; ", with which messages are joined, or -1.
func clauseEnd(text string) int {
	for i := range len(text) - 1 {
		if (text[i] == ':' || text[i] == ';') && text[i+1] == ' ' {
			return i
		}
	}
	return -1
}

// pattern is an entry of the catalogue that has arguments.
type pattern struct {
	words  []string // before, between and after its verbs
	verbs  []string
	german string // a format that takes each argument as a string
}

// patterns has those with the most words first, as they are the least likely to match by chance.
var patterns = sync.OnceValue(func() (all []pattern) {
	verb := regexp.MustCompile(`%(\[\d+\])?[0-9.]*[a-zA-Z]`)
	for english, german := range recordable() {
		if verbs := verb.FindAllString(english, -1); verbs != nil && !strings.Contains(english, "%%") {
			all = append(all, pattern{verb.Split(english, -1), verbs, verb.ReplaceAllString(german, "%${1}s")})
		}
	}
	slices.SortFunc(all, func(a, b pattern) int {
		return cmp.Or(cmp.Compare(b.length(), a.length()), slices.Compare(a.words, b.words), slices.Compare(a.verbs, b.verbs))
	})
	return all
})

func (p pattern) length() int { return len(strings.Join(p.words, "")) }

// match returns the arguments with which the pattern gives a text.
func (p pattern) match(text string) (args []string, matches bool) {
	last := len(p.verbs) - 1
	text, hasStart := strings.CutPrefix(text, p.words[0])
	text, hasEnd := strings.CutSuffix(text, p.words[last+1])
	if !hasStart || !hasEnd {
		return nil, false
	}
	for i := range p.verbs {
		arg, found := text, true
		if i < last {
			arg, text, found = strings.Cut(text, p.words[i+1])
		}
		if !found || !p.takes(i, arg) {
			return nil, false
		}
		args = append(args, arg)
	}
	return args, true
}

// toGerman translates the arguments that match has found.
func (p pattern) toGerman(args []string, depth int) []any {
	german := make([]any, len(args))
	for i, arg := range args {
		_, err := time.Parse(time.DateOnly, arg)
		switch {
		case err == nil:
			german[i] = Date(arg).In(German)
		case p.verbs[i] == "%v", p.verbs[i] == "%w", strings.Contains(arg, " "):
			german[i] = toGerman(arg, depth)
		default: // one word that is no error is a name, even if the catalogue has it
			german[i] = arg
		}
	}
	return german
}

// takes reports whether a text can be the argument of a verb. One in the middle of a sentence has no clauses of its own.
func (p pattern) takes(verb int, arg string) bool {
	switch p.verbs[verb] {
	case "%d":
		return arg != "" && strings.Trim(arg, "-0123456789") == ""
	case "%q":
		return strings.HasPrefix(arg, `"`) && strings.HasSuffix(arg, `"`)
	default:
		return clauseEnd(arg) < 0 || (opensClause(p.words[verb]) && closesClause(p.words[verb+1]))
	}
}

func opensClause(before string) bool {
	return before == "" || strings.HasSuffix(before, ": ") || strings.HasSuffix(before, "; ") || strings.HasSuffix(before, "(")
}

func closesClause(after string) bool {
	return after == "" || strings.HasPrefix(after, " (") || strings.ContainsAny(after[:1], ":;,)")
}
