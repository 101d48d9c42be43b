package cli

// The files that the user names: reading one, and writing one whole.

import (
	"context"
	"os"
	"time"

	"egk/internal/deliver"
	"egk/internal/lang"
	"egk/internal/sys/input"
	"egk/internal/sys/safefile"
	"egk/internal/sys/worker"
)

// writeFile writes a file that the user has named; "-" is stdout.
func (a *app) writeFile(ctx context.Context, path string, data []byte, t timeouts) error {
	return a.replaceFile(ctx, path, data, t, false)
}

// replaceFile is writeFile, and with keepAccess keeps the owner and mode of the file that is there.
func (a *app) replaceFile(ctx context.Context, path string, data []byte, t timeouts, keepAccess bool) error {
	timeout := a.timeout(path, t.file)
	kind, err := deliver.Within(ctx, timeout, func() (fileKind, error) { return kindOf(path), nil })
	if err != nil {
		return err
	}
	switch kind {
	case stdoutFile:
		return a.console.WriteStdout(ctx, data)
	case streamFile:
		timeout.Limit = t.streamWrite
	case diskFile:
	}
	return timeout.Do(ctx, func() error { return a.disk.Replace(path, data, keepAccess) })
}

// fileKind is what a path that the user has named leads to.
type fileKind int

const (
	diskFile   fileKind = iota
	streamFile          // a pipe or a device
	stdoutFile
)

func kindOf(path string) fileKind {
	switch {
	case isStdout(path):
		return stdoutFile
	case safefile.IsStream(path):
		return streamFile
	default:
		return diskFile
	}
}

func isStdout(path string) bool {
	number, open := safefile.Descriptor(path)
	return path == "-" || (open && number == 1)
}

// readFile reads a file that the user has named; "-" is stdin.
func (a *app) readFile(ctx context.Context, path string) ([]byte, error) {
	return worker.Interruptible(ctx, func() ([]byte, error) {
		if path == "-" {
			return input.ReadAll(a.console.Stdin)
		}
		f, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer func() { _ = f.Close() }() // it was only read
		return input.ReadAll(f)
	})
}

// timeout limits the calls to a file or folder, and tells the user of one that takes long.
func (a *app) timeout(path string, limit time.Duration) deliver.Timeout {
	return deliver.Timeout{Name: lang.Path(path), Limit: limit, OnDelay: a.console.ReportWait, Abort: a.system.Abort}
}
