package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"egk/internal/lang"
	"egk/internal/sys/safefile"
)

// gdtFile is the name that a GDT receiver polls for. It deletes a file once it
// has read it, so one that is still there is another patient's, and must stay.
type gdtFile struct {
	name    string
	timeout time.Duration
}

// gdtPause paces the looks at a file that the receiver has yet to take.
const gdtPause = 100 * time.Millisecond

// names yields the name or, if it ends in three digits, each number from there on.
func (g gdtFile) names() iter.Seq[string] {
	return func(yield func(string) bool) {
		ending := filepath.Ext(g.name)
		first, err := strconv.ParseUint(strings.TrimPrefix(ending, "."), 10, 16)
		if err != nil || len(ending) != len(".001") {
			yield(g.name)
			return
		}
		for n := first; n <= 999; n++ {
			if !yield(fmt.Sprintf("%s.%03d", strings.TrimSuffix(g.name, ending), n)) {
				return
			}
		}
	}
}

func (g gdtFile) save(ctx context.Context, dir safefile.Dir, data []byte) (string, error) {
	timeUp := time.After(g.timeout)
	for {
		path, err := dir.AddAs(g.names(), "", data)
		if !errors.Is(err, fs.ErrExist) {
			return path, outputError(err)
		}
		select {
		case <-time.After(gdtPause):
		case <-ctx.Done():
			return "", context.Cause(ctx)
		case <-timeUp:
			err := outputError(lang.Errorf("the receiver has not taken %s within %v", dir.Path(g.name), g.timeout))
			return "", hinted{err, "start the practice software's GDT import, or delete the old file; then read this card again"}
		}
	}
}
