package cli

// A side file grows by lines beside the records, as the log, the list and the trace do.

import (
	"bytes"
	"context"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"egk/internal/deliver"
	"egk/internal/failure"
	"egk/internal/format"
	"egk/internal/lang"
	"egk/internal/ledger"
	"egk/internal/sys/input"
	"egk/internal/sys/safefile"
	"egk/internal/trace"
)

// sideFile is a kind of side file.
type sideFile struct {
	flag    string
	content lang.Phrase
	// holds reports whether the start of a file is of this kind.
	holds func(text []byte) bool
}

var (
	logKind   = sideFile{"--log", "a log of cards", isLog}
	listKind  = sideFile{"--list", "a list of cards", ledger.IsList}
	traceKind = sideFile{"--trace-file", "a trace", trace.IsTrace}
)

func isLog(text []byte) bool { return bytes.HasPrefix(text, []byte(`{"number":`)) }

// needFiles refuses an empty value for any of these flags.
func needFiles(flags *pflag.FlagSet, names ...string) error {
	for _, name := range names {
		if flags.Changed(name) && flags.Lookup(name).Value.String() == "" {
			return failure.Usagef("%s needs a file", "--"+name)
		}
	}
	return nil
}

// openSideFile returns the sink for a flag's file, once it has proved that this can be written. The others are
// the files that the run uses for something else.
func (a *app) openSideFile(
	ctx context.Context, kind sideFile, path string, others []string, limit time.Duration,
) (deliver.Sink, error) {
	return deliver.Within(ctx, a.timeout(path, limit), func() (deliver.Sink, error) { return a.sinkFor(kind, path, others) })
}

func (a *app) sinkFor(kind sideFile, path string, others []string) (deliver.Sink, error) {
	switch kindOf(path) {
	case stdoutFile:
		return &deliver.Stream{Out: a.console.Stdout}, nil
	case streamFile:
		return deliver.NewPipe(path, format.Format{}), nil
	case diskFile:
	}
	for _, other := range others {
		if other != "" && safefile.Same(path, other) {
			return nil, failure.Usagef("%s needs a file of its own", kind.flag)
		}
	}
	if content := contentToKeep(path); content != "" && content != kind.content {
		err := failure.Usagef("%s would spoil %s, which holds %s", kind.flag, lang.Path(path), content)
		return nil, failure.WithHint(err, "give it a file of its own")
	}
	file := a.disk.Lines(path)
	return file, file.Open()
}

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
	for _, kind := range []sideFile{logKind, listKind, traceKind} {
		if kind.holds(text) {
			return kind.content
		}
	}
	isJSON := bytes.HasPrefix(text, []byte("{"))
	switch {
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
	hasEnding := slices.Contains([]string{".csv", ".tsv", ".xls"}, strings.ToLower(filepath.Ext(path)))
	return hasEnding && len(text) > 0
}
