package xmldoc

import (
	"encoding/xml"
	"slices"
)

// Node is an element. Look-ups go by local name, so that prefixes do not
// matter, and a nil Node stands for an absent element with nothing in it.
type Node struct {
	Name     xml.Name
	attrs    []xml.Attr
	children []*Node
	text     string
	taken    bool
}

// All returns the children of that name.
func (n *Node) All(name string) (found []*Node) {
	if n == nil {
		return nil
	}
	for _, child := range n.children {
		if child.Name.Local == name {
			found = append(found, child)
		}
	}
	return found
}

// Find follows a path of names, taking the first match at each step.
func (n *Node) Find(path ...string) *Node {
	for _, name := range path {
		found := n.All(name)
		if found == nil {
			return nil
		}
		n = found[0]
	}
	return n
}

// Take returns the text at the end of a path, and notes that it was taken.
func (n *Node) Take(path ...string) string {
	n = n.Find(path...)
	if n == nil {
		return ""
	}
	n.taken = true
	return n.text
}

// Untaken names the elements whose text nobody took, each name once.
func (n *Node) Untaken() (names []string) {
	if n.text != "" && !n.taken {
		names = append(names, n.Name.Local)
	}
	for _, child := range n.children {
		names = append(names, child.Untaken()...)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// Attr returns an attribute's value.
func (n *Node) Attr(name string) string {
	for _, a := range n.attrs {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// Fold replaces the content of every element of that name by a note, and
// reports whether there was one.
func (n *Node) Fold(name xml.Name, note string) (found bool) {
	if n.Name == name {
		*n = Node{Name: name, text: note}
		return true
	}
	for _, child := range n.children {
		found = child.Fold(name, note) || found
	}
	return found
}
