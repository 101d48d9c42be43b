package format

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
)

// Tree prints any value as an indented outline. It goes by the value's JSON, so
// the two always show the same, and a new layout needs no code here.
func Tree(value any) ([]byte, error) {
	data, err := json.Marshal(value)
	if err != nil {
		return nil, err
	}
	t := tree{decoder: json.NewDecoder(bytes.NewReader(data))}
	t.decoder.UseNumber()
	err = t.value("", -1)
	return t.out, err
}

type tree struct {
	decoder *json.Decoder
	out     []byte
}

// value prints the next value under a label. The top, at depth -1, has no line.
func (t *tree) value(label string, depth int) error {
	token, err := t.decoder.Token()
	if err != nil {
		return err
	}
	opening, nested := token.(json.Delim)
	switch {
	case !nested:
		t.line(depth, label, fmt.Sprint(token))
		return nil
	case !t.decoder.More():
		t.line(depth, label, "none")
	case depth >= 0:
		t.line(depth, label, "")
	}
	for n := 1; t.decoder.More(); n++ {
		key := json.Token(fmt.Sprintf("[%d]", n))
		if opening == '{' {
			key, err = t.decoder.Token()
			if err != nil {
				return err
			}
		}
		if err := t.value(fmt.Sprint(key), depth+1); err != nil {
			return err
		}
	}
	_, err = t.decoder.Token()
	return err
}

func (t *tree) line(depth int, label, text string) {
	if label != "" {
		label += ":"
	}
	t.out = fmt.Appendf(t.out, "%s%s\n", strings.Repeat("  ", max(depth, 0)), Plain(join(" ", label, text)))
}
