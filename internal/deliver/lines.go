package deliver

import (
	"context"
	"errors"
	"io"
	"time"

	"egk/internal/lang"
	"egk/internal/sys/safefile"
)

// Lines is a file that grows by a line at a time, whatever it holds already.
type Lines struct {
	path string
	disk Disk
}

// Lines returns the sink of a log. It touches nothing yet.
func (d Disk) Lines(path string) *Lines { return &Lines{path, d} }

// Open makes the file if need be, which proves that it can be written.
func (l *Lines) Open() error {
	err := l.add(nil)
	if errors.Is(err, safefile.ErrHeld) { // it may be free by the time that a card comes
		return nil
	}
	return OutputError(err)
}

// Deliver adds the card's Data as a line.
func (l *Lines) Deliver(_ context.Context, card Card) (string, error) {
	err := l.add(card.Data)
	if errors.Is(err, safefile.ErrHeld) {
		return "", heldOpen(l.path)
	}
	return "", OutputError(err)
}

func (l *Lines) add(line []byte) error {
	if err := l.disk.Mounts.Check(l.path); err != nil {
		return err
	}
	return safefile.Append(l.path, l.disk.Mounts, func(content *io.SectionReader) ([]byte, error) {
		if content.Size() == 0 || line == nil {
			return line, nil
		}
		var last [1]byte
		if _, err := content.ReadAt(last[:], content.Size()-1); err != nil {
			return nil, err
		}
		if last[0] != '\n' { // an editor has left it so
			return append([]byte{'\n'}, line...), nil
		}
		return line, nil
	})
}

// heldOpen is the failure of a file that another program has open.
func heldOpen(path string) error {
	timeUp := func(limit time.Duration) error {
		return lang.Wrap(safefile.ErrHeld, "another program has kept %s open for %v", lang.Path(path), limit)
	}
	return retryable{error: lang.Wrap(safefile.ErrHeld, "another program has %s open", lang.Path(path)), timeUp: timeUp}
}
