package remote

// How a terminal is known again. Its ID does not name a terminal for long: some
// are serial numbers, and are dealt anew. Its name is the administrator's choice.

import (
	"slices"
	"strings"

	"egk/internal/konnektor"
)

// device is one card terminal, whatever it is called at the moment.
type device struct {
	// mac is the MAC address that the terminal had when it was chosen, or "" if that is not known.
	mac string
	// last has the ID, name and address with which the terminal was last listed.
	last konnektor.Desk
	// followed is set once the terminal has been listed in this run.
	followed bool
	// others are the terminals that have been listed beside this one, each as it was last seen.
	others []konnektor.Desk
}

// listing is a Konnektor's terminals, with what the run knows of their addresses.
type listing struct {
	all []konnektor.Terminal
	// shared are the MAC addresses that two terminals have reported in this run. Such a one identifies neither by itself.
	shared []string
}

func sameMAC(a, b string) bool { return a != "" && strings.EqualFold(a, b) }

// update takes the latest list.
func (l *listing) update(all []konnektor.Terminal) {
	l.all = all
	for i, t := range all {
		hasItToo := func(other konnektor.Terminal) bool { return sameMAC(other.MAC, t.MAC) }
		if slices.ContainsFunc(all[:i], hasItToo) && !l.isShared(t.MAC) && len(l.shared) < maxKnown {
			l.shared = append(l.shared, t.MAC)
		}
	}
}

func (l *listing) isShared(mac string) bool {
	return slices.ContainsFunc(l.shared, func(shared string) bool { return sameMAC(shared, mac) })
}

func (l *listing) countNamed(name string) int {
	return len(filter(l.all, func(t konnektor.Terminal) bool { return t.Name == name }))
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

func (d *device) likenessOf(t konnektor.Terminal, list *listing) likeness {
	isOthers := func(other konnektor.Desk) bool { return sameMAC(other.MAC, t.MAC) }
	addressTells := !list.isShared(t.MAC) && !d.isOtherWithNewAddress(t, list)
	switch {
	case !addressTells && !d.fitsWithoutAddress(t, list):
		return unlike
	case sameMAC(d.mac, t.MAC):
		return sameAddress
	case addressTells && slices.ContainsFunc(d.others, isOthers):
		return unlike
	case sameMAC(d.last.MAC, t.MAC):
		return sameReplacement
	case t.ID == d.last.ID && t.Name == d.last.Name:
		return replacement
	default:
		return unlike
	}
}

// isOtherWithNewAddress reports whether a terminal has the ID and name of one that was listed beside the
// device, and whose own address has left the list.
func (d *device) isOtherWithNewAddress(t konnektor.Terminal, list *listing) bool {
	return t.ID != d.last.ID && t.Name != d.last.Name && slices.ContainsFunc(d.others, func(other konnektor.Desk) bool {
		isStillThere := slices.ContainsFunc(list.all, func(t konnektor.Terminal) bool { return sameMAC(t.MAC, other.MAC) })
		return other.ID == t.ID && other.Name == t.Name && !isStillThere
	})
}

// fitsWithoutAddress reports whether the ID and the name show a terminal to be the device. One of them is
// enough only if nothing points to another terminal.
func (d *device) fitsWithoutAddress(t konnektor.Terminal, list *listing) bool {
	hasOthersName := slices.ContainsFunc(d.others, func(other konnektor.Desk) bool { return other.Name == t.Name })
	switch hasID, hasName := t.ID == d.last.ID, t.Name == d.last.Name; {
	case hasID && hasName:
		return true
	case hasName:
		return !hasOthersName && list.countNamed(t.Name) == 1
	case hasID:
		return !hasOthersName && list.countNamed(d.last.Name) == 0 && d.followed
	default:
		return false
	}
}

// find returns the terminal that is most like the device.
func (d *device) find(list *listing) (found konnektor.Terminal, best likeness) {
	for _, t := range list.all {
		if likeness := d.likenessOf(t, list); likeness > best {
			found = t
			best = likeness
		}
	}
	return found, best
}

// follow notes that the device is listed as t.
func (d *device) follow(t konnektor.Terminal, list *listing) {
	d.last = t.Desk()
	d.followed = true
	for _, other := range list.all {
		isKnown := func(known konnektor.Desk) bool {
			return known == other.Desk() || (sameMAC(known.MAC, other.MAC) && !list.isShared(other.MAC))
		}
		switch i := slices.IndexFunc(d.others, isKnown); {
		case other == t:
		case i >= 0:
			d.others[i] = other.Desk()
		case len(d.others) < maxKnown:
			d.others = append(d.others, other.Desk())
		}
	}
}
