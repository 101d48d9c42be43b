package remote

// Which of a Konnektor's terminals count. Its ID does not name a terminal for long: some
// are serial numbers, and are dealt anew. Its name is the administrator's choice.

import (
	"slices"
	"strings"

	"egk/internal/konnektor"
	"egk/internal/lang"
	"egk/internal/source"
)

// device is one card terminal, whatever it is called at the moment.
type device struct {
	mac    string         // that it had when it was chosen; "" if that is not known
	last   konnektor.Desk // as it was last listed
	others []string       // the MAC addresses that were listed beside it
}

func deviceOf(desk konnektor.Desk) device { return device{mac: desk.MAC, last: desk} }

// likeness says how sure it is that a terminal is a device.
type likeness int

const (
	unlike likeness = iota
	// replacement has the device's ID and name, and is no other known device.
	replacement
	sameReplacement // it has the address of an earlier replacement
	sameAddress
)

func (d *device) likenessOf(t konnektor.Terminal, all []konnektor.Terminal) likeness {
	hasAddress := func(mac string) bool { return mac != "" && strings.EqualFold(mac, t.MAC) }
	// An address that several terminals report tells them apart only together with the ID.
	isShared := len(filter(all, func(other konnektor.Terminal) bool { return hasAddress(other.MAC) })) > 1
	switch {
	case isShared && t.ID != d.last.ID:
		return unlike
	case hasAddress(d.mac):
		return sameAddress
	case slices.ContainsFunc(d.others, hasAddress):
		return unlike
	case hasAddress(d.last.MAC):
		return sameReplacement
	case t.ID == d.last.ID && t.Name == d.last.Name:
		return replacement
	default:
		return unlike
	}
}

// find returns the terminal that is most like the device.
func (d *device) find(all []konnektor.Terminal) (found konnektor.Terminal, best likeness) {
	for _, t := range all {
		if likeness := d.likenessOf(t, all); likeness > best {
			found = t
			best = likeness
		}
	}
	return found, best
}

// follow notes that the device is listed as t.
func (d *device) follow(t konnektor.Terminal, all []konnektor.Terminal) {
	d.last = t.Desk()
	for _, other := range all {
		isNew := !strings.EqualFold(other.MAC, t.MAC) && !slices.Contains(d.others, other.MAC)
		if isNew && len(d.others) < maxKnown {
			d.others = append(d.others, other.MAC)
		}
	}
}

// choice is what the user has said of the terminals. It is resolved once, and then means
// those devices: a name that is looked up again may lead to the next desk.
type choice struct {
	selector string         // by index or part of the name; it outranks saved
	saved    konnektor.Desk // the zero one if there is none
	devices  []device       // nil until it is resolved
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
	if !c.isMade() {
		return all, nil
	}
	if c.devices == nil {
		named, err := namedBy(c.selector, all)
		if err != nil {
			return nil, err
		}
		for _, t := range named {
			c.devices = append(c.devices, deviceOf(t.Desk()))
		}
	}
	var chosen []konnektor.Terminal
	for i := range c.devices {
		if t, likeness := c.devices[i].find(all); likeness != unlike && !slices.Contains(chosen, t) {
			c.devices[i].follow(t, all)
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

// namedBy returns the terminals that a selector names just now.
func namedBy(selector string, all []konnektor.Terminal) ([]konnektor.Terminal, error) {
	if selector == "" {
		return all, nil
	}
	// Two terminals may have the very same name, and neither is then meant more than the other.
	namesakes := filter(all, func(t konnektor.Terminal) bool { return t.Name == selector })
	if len(namesakes) > 1 {
		return namesakes, nil
	}
	return source.Choose(all, selector, terminalName)
}
