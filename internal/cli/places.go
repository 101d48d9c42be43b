package cli

import (
	"cmp"
	"context"
	"errors"
	"path/filepath"
	"strings"
	"time"

	"egk/internal/deliver"
	"egk/internal/format"
	"egk/internal/sys/safefile"
)

// places are the flags that say where records go. Without any, that is stdout.
type places struct {
	dir, gdtFile, file, command string
	unattended                  bool
}

// withFile adds the flag that transfer lacks, as it must be able to find its files again.
func (o *outputFlags) withFile() *outputFlags {
	o.cmd.Flags().StringVarP(&o.file, "output", "o", "", "add each record to this `file`; a CSV keeps its one header")
	return o
}

func (p places) toFiles() bool {
	return p.dir != "" || p.gdtFile != "" || p.file != "" && !isStdout(p.file)
}

func (o *outputFlags) checkPlaces(f format.Format) error {
	changed := o.cmd.Flags().Changed
	_, name := filepath.Split(o.gdtFile)
	switch {
	case changed("out-dir") && o.dir == "":
		return usagef("--out-dir needs a folder")
	case changed("output") && o.file == "":
		return usagef("%s needs a file", "-o")
	case changed("output") && f.Single:
		return hinted{usagef("a file cannot hold several records with -f %s", f.Name), "use --out-dir, which saves a file for each card"}
	case changed("gdt-file") && strings.Trim(name, ".") == "":
		return usagef("%s needs a file", "--gdt-file")
	case changed("gdt-file") && name == o.gdtFile && o.dir == "":
		return usagef("--gdt-file needs a name with a folder, or a name and --out-dir")
	default:
		return deliver.Command{Line: o.command}.Check()
	}
}

// receiver returns nil without --gdt-file. It reports whether that is in --out-dir.
func (o *outputFlags) receiver() (r *deliver.Receiver, inDir bool) {
	if o.gdtFile == "" {
		return nil, false
	}
	path := o.gdtFile
	if folder, _ := filepath.Split(path); folder == "" {
		path = filepath.Join(o.dir, path)
	}
	return o.disk().Receiver(path), o.dir != "" && sameFolder(filepath.Dir(path), o.dir)
}

// openReceiver comes before --out-dir is opened. That might make the receiver's folder
// on the way, and so cost the warning that it was missing.
func openReceiver(r *deliver.Receiver) error {
	if r == nil {
		return nil
	}
	return r.Open()
}

func sameFolder(a, b string) bool { return filepath.Clean(a) == filepath.Clean(b) || sameFile(a, b) }

// onDisk is a destination that can be tried before any card is touched.
type onDisk interface {
	deliver.Destination
	Open() error
}

// route makes the folders, and proves that the files can be written.
func (o *outputFlags) route(p *printer, timeout time.Duration) (deliver.Route, error) {
	var files []onDisk
	receiver, inDir := o.receiver()
	if o.dir != "" && !inDir {
		files = append(files, o.disk().Folder(o.dir, p.format.Extension, o.Now))
	}
	isStream := o.file == "-" || o.file != "" && safefile.IsStream(o.file)
	if o.file != "" && !isStream {
		files = append(files, o.disk().File(o.file, p.format, p.options))
	}
	if receiver != nil {
		files = append(files, receiver)
	}

	route := deliver.Route{Patience: timeout, Unattended: o.unattended}
	_ = openReceiver(receiver) // a failure comes again in its turn
	for _, f := range files {
		switch err := f.Open(); {
		case o.unattended && errors.Is(err, deliver.ErrOutput):
			o.say("warning: %v; egk keeps waiting", err)
		case err != nil:
			return route, err
		}
		route.Destinations = append(route.Destinations, f)
	}
	if isStream || files == nil && o.command == "" {
		write := func(ctx context.Context, data []byte) error { return o.writeFile(ctx, cmp.Or(o.file, "-"), data) }
		route.Destinations = append(route.Destinations, &deliver.Stream{Write: write, Format: p.format})
	}
	if o.command != "" {
		route.Destinations = append(route.Destinations, deliver.Command{Line: o.command, Stdout: o.Stdout, Stderr: o.Stderr})
	}
	return route, nil
}

// tellOf says what there is to say of a delivery that has not ended.
func (c *console) tellOf(r deliver.Report) {
	if r.Saved != "" {
		c.say("saved %s", r.Saved)
	}
	if r.Delay != nil {
		c.say("warning: %v; egk keeps waiting", r.Delay)
	}
}
