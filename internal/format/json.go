package format

import (
	"bytes"
	"encoding/json"

	"egk/internal/record"
)

func printJSON(r *record.Record, o Options, out *Output) (err error) {
	out.Data, err = JSON(r, o.Terminal)
	return err
}

// JSON prints any value, on one line unless it is indented.
func JSON(value any, indented bool) ([]byte, error) {
	var out bytes.Buffer
	e := json.NewEncoder(&out)
	e.SetEscapeHTML(false)
	if indented {
		e.SetIndent("", "  ")
	}
	err := e.Encode(value)
	return escapeControls(out.Bytes(), `\u%04x`), err
}
