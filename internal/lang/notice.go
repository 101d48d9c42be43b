package lang

// Notice is a warning or a note, given on the way by a part of egk that prints nothing itself.
type Notice struct {
	Text      Text
	IsWarning bool
}

// Warningf returns a notice of something that may be wrong.
func Warningf(format string, args ...any) Notice {
	return Notice{Text: Textf(format, args...), IsWarning: true}
}

// Notef returns a notice of something that is only good to know.
func Notef(format string, args ...any) Notice { return Notice{Text: Textf(format, args...)} }

// In returns the line for the user, which starts with its kind.
func (n Notice) In(l Language) string {
	if n.IsWarning {
		return l.Sprintf("warning: %s", n.Text)
	}
	return l.Sprintf("note: %s", n.Text)
}

func (n Notice) String() string { return n.In(English) }
