package remote

// Which of a Konnektor's terminals count.

import (
	"slices"
	"strings"

	"egk/internal/konnektor"
	"egk/internal/lang"
	"egk/internal/source"
)

// choice is what the user has said of the terminals. It is resolved once, and then means
// those devices: a name that is looked up again may lead to the next desk. Only a part of a name
// yields, to a terminal that has the whole.
type choice struct {
	// selector is the value of --reader: an index, or a part of a name. It outranks saved.
	selector string
	// saved is the terminal that the settings name, or the zero one.
	saved konnektor.Desk
	// devices are the terminals that the choice means. It is nil until the choice is resolved.
	devices []device
	// byPart is set while the selector is only a part of the names of those terminals.
	byPart bool
	list   listing
	// news has what the user has yet to be told of the choice.
	news []lang.Notice
}

// isMade reports whether the user has chosen. If not, the cards of all terminals count.
func (c *choice) isMade() bool { return c.selector != "" || c.saved.ID != "" }

// save takes the terminal of the settings, which may have changed.
func (c *choice) save(desk konnektor.Desk) {
	if c.selector != "" || desk == c.saved {
		return
	}
	c.saved = desk
	c.devices = nil
	if desk.ID != "" {
		c.devices = []device{deviceOf(desk)}
	}
}

// among returns the terminals that count. It fails rather than return none.
func (c *choice) among(all []konnektor.Terminal) ([]konnektor.Terminal, error) {
	c.list.update(all)
	if !c.isMade() {
		return all, nil
	}
	if c.devices == nil || (c.byPart && withWholeName(c.selector, all) != nil) {
		if err := c.resolve(all); err != nil {
			return nil, err
		}
	}
	var chosen []konnektor.Terminal
	for i := range c.devices {
		if t, likeness := c.devices[i].find(&c.list); likeness != unlike && !slices.Contains(chosen, t) {
			c.devices[i].follow(t, &c.list)
			chosen = append(chosen, t)
		}
	}
	if chosen != nil {
		return chosen, nil
	}
	gone := ErrDeskGone
	if c.selector != "" {
		gone = source.ErrNoSuchReader
	}
	return nil, lang.Wrap(gone, "this desk's terminal %q is gone; the workplace has %s",
		c.devices[0].last.Name, source.Quoted(all, terminalName))
}

// resolve binds the selector to the terminals that it names just now.
func (c *choice) resolve(all []konnektor.Terminal) error {
	named, err := namedBy(c.selector, all)
	if err != nil {
		return err
	}
	names := source.Quoted(named, terminalName)
	wasByPart := c.byPart
	c.byPart = !source.IsIndex(c.selector) && withWholeName(c.selector, all) == nil
	switch {
	case c.byPart:
		c.news = append(c.news, lang.Notef("no terminal is called %q, so egk takes the cards of %s", c.selector, names))
	case wasByPart:
		c.news = append(c.news, lang.Notef("the terminal %s has turned up, and egk now takes only its cards", names))
	}
	c.devices = nil
	for _, t := range named {
		c.devices = append(c.devices, deviceOf(t.Desk()))
	}
	return nil
}

// takeNews returns what the user is to be told of the choice, each thing once.
func (c *choice) takeNews() []lang.Notice {
	news := c.news
	c.news = nil
	return news
}

// namedBy returns the terminals that a selector names just now.
func namedBy(selector string, all []konnektor.Terminal) ([]konnektor.Terminal, error) {
	if selector == "" {
		return all, nil
	}
	whole := withWholeName(selector, all)
	if whole != nil && (len(whole) > 1 || !source.IsIndex(selector)) {
		return whole, nil
	}
	return source.Choose(all, selector, terminalName)
}

// withWholeName returns the terminals that have this name, or else have it in another letter case. Two may have
// the very same, and neither is then meant more than the other.
func withWholeName(name string, all []konnektor.Terminal) []konnektor.Terminal {
	named := filter(all, func(t konnektor.Terminal) bool { return t.Name == name })
	if len(named) == 0 {
		named = filter(all, func(t konnektor.Terminal) bool { return strings.EqualFold(t.Name, name) })
	}
	if len(named) == 0 {
		return nil
	}
	return named
}
