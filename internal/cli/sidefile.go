package cli

// A side file grows by lines beside the records, as the log and the trace do.

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"egk/internal/deliver"
	"egk/internal/failure"
	"egk/internal/format"
	"egk/internal/lang"
	"egk/internal/sys/input"
	"egk/internal/sys/safefile"
	"egk/internal/trace"
)

// openSideFile returns the sink for a flag's file, once it has proved that this can be written. The others are
// the files that the run uses for something else.
func (a *app) openSideFile(flag, path string, others []string) (deliver.Sink, error) {
	switch kindOf(path) {
	case stdoutFile:
		return &deliver.Stream{Out: a.console.Stdout}, nil
	case streamFile:
		return deliver.NewPipe(path, format.Format{}), nil
	case diskFile:
	}
	for _, other := range others {
		if other != "" && safefile.Same(path, other) {
			return nil, failure.Usagef("%s needs a file of its own", flag)
		}
	}
	if content := contentToKeep(path); content != "" && (content != logContent || flag != "--log") {
		err := failure.Usagef("%s would spoil %s, which holds %s", flag, lang.Path(path), content)
		return nil, failure.WithHint(err, "give it a file of its own")
	}
	file := a.disk.Lines(path)
	return file, file.Open()
}

const logContent lang.Phrase = "a log of cards"

// contentToKeep names what a file holds if further lines would spoil that, and otherwise returns "".
func contentToKeep(path string) lang.Phrase {
	f, err := os.Open(path)
	if err != nil { // it is new, or opening it to write will say what is wrong
		return ""
	}
	defer func() { _ = f.Close() }() // it was only read
	const headSize = 256 << 10       // a card image is smaller
	head, _ := io.ReadAll(io.LimitReader(f, headSize))
	text := bytes.TrimSpace(input.Text(head))
	isJSON := bytes.HasPrefix(text, []byte("{"))
	switch {
	case bytes.HasPrefix(text, []byte(`{"number":`)):
		return logContent
	case isJSON && isImage(text):
		return "a card image"
	case isJSON && bytes.Contains(bytes.ToLower(text), []byte(`"mandantid"`)): // its reader takes any letter case
		return "a Konnektor's settings"
	case bytes.HasPrefix(head, []byte("PK\x03\x04")), deliver.HoldsRecords(string(text)), isOthersSheet(path, text):
		return "a sheet or records"
	default:
		return ""
	}
}

// isOthersSheet reports whether a file that has none of egk's columns is a sheet by its name.
func isOthersSheet(path string, text []byte) bool {
	isTrace := bytes.HasPrefix(text, []byte(trace.MarkRemark))
	hasEnding := slices.Contains([]string{".csv", ".tsv", ".xls"}, strings.ToLower(filepath.Ext(path)))
	return hasEnding && len(text) > 0 && !isTrace
}
