package source

import (
	"cmp"
	"strconv"
	"strings"

	"egk/internal/lang"
)

// ErrNoSuchReader reports a selector that fits no reader or terminal.
var ErrNoSuchReader = lang.New("no reader matches")

// IsIndex reports whether a selector is an index. A longer number is a model's, as in "SCR 3310". An index is
// resolved once in a run, as it names another reader when one comes or goes.
func IsIndex(selector string) bool {
	_, err := strconv.ParseUint(selector, 10, 8)
	return err == nil && len(selector) <= 2
}

// Choose returns the readers that a selector names by index or by part of the name.
func Choose[Reader any](all []Reader, selector string, name func(Reader) string) ([]Reader, error) {
	index, _ := strconv.Atoi(selector) // it counts only if it is one
	var matches []Reader
	for i, r := range all {
		switch {
		case IsIndex(selector) && i == index, name(r) == selector:
			return all[i : i+1], nil
		case !IsIndex(selector) && ContainsFold(name(r), selector):
			matches = append(matches, r)
		}
	}
	if matches == nil {
		return nil, lang.Wrap(ErrNoSuchReader, "no reader matches %q among %s", selector, Quoted(all, name))
	}
	return matches, nil
}

// ContainsFold reports whether a text has a part, in any letter case.
func ContainsFold(text, part string) bool {
	return strings.Contains(strings.ToLower(text), strings.ToLower(part))
}

// Quoted lists the names of some items, each in quotes.
func Quoted[Item any](list []Item, name func(Item) string) string {
	names := make([]string, len(list))
	for i, item := range list {
		names[i] = strconv.Quote(name(item))
	}
	return strings.Join(names, ", ")
}

// NamesOf lists slots by their names, each in quotes.
func NamesOf(slots []Slot) string { return Quoted(slots, func(s Slot) string { return s.Name }) }

// DescribeSlots says in words what is in each slot.
func DescribeSlots(slots []Slot) lang.Text {
	list := make([]lang.Text, len(slots))
	for i, slot := range slots {
		list[i] = lang.Textf("%s: %s", slot.Name, slot.Content())
	}
	return lang.Join(list, "; ")
}

// Listed describes some items for the trace.
func Listed[Item any](list []Item, describe func(Item) string) lang.Text {
	texts := make([]string, len(list))
	for i, item := range list {
		texts[i] = describe(item)
	}
	return lang.Literal(cmp.Or(strings.Join(texts, "; "), "none")).Text()
}
