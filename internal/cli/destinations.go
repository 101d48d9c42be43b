package cli

import (
	"cmp"
	"context"
	"errors"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"egk/internal/deliver"
	"egk/internal/format"
	"egk/internal/lang"
	"egk/internal/source"
	"egk/internal/sys/safefile"
)

// destinations say where records go. Without any, that is stdout.
type destinations struct{ dir, gdtFile, file, command string }

// paths returns the files and folders.
func (d destinations) paths() []string {
	paths := []string{d.dir, d.file}
	if d.gdtFile != "" {
		paths = append(paths, d.gdtPath())
	}
	return slices.DeleteFunc(paths, func(path string) bool { return path == "" })
}

// names lists them, for a step that touches them all.
func (d destinations) names() string { return strings.Join(d.paths(), ", ") }

// gdtPath returns the receiver's file. A bare name is in --out-dir.
func (d destinations) gdtPath() string {
	if folder, _ := filepath.Split(d.gdtFile); folder != "" {
		return d.gdtFile
	}
	return filepath.Join(d.dir, d.gdtFile)
}

// fillsDir reports whether --out-dir gets a file for each card. Where it is the
// receiver's folder, it gets one only in a format that would otherwise go nowhere.
func (d destinations) fillsDir(printer deliver.Printer) bool {
	isReceivers := d.gdtFile != "" && safefile.Same(filepath.Dir(d.gdtPath()), d.dir)
	return d.dir != "" && (!isReceivers || d.noneTakes(printer))
}

// noneTakes reports whether neither -o, --exec nor the receiver takes the chosen format.
func (d destinations) noneTakes(printer deliver.Printer) bool {
	receiverTakesIt := d.gdtFile != "" && printer.Format.ForReceiver
	return d.file == "" && d.command == "" && !receiverTakesIt
}

// output is how records are printed, where they go, and what that needs of a read.
type output struct {
	printer              deliver.Printer
	route                deliver.Route
	toStdout             bool
	quick, force, expiry bool
}

// applyTo returns the request with what the output needs of a read.
func (o output) applyTo(request source.Request) source.Request {
	request.Quick = o.quick
	request.Lenient = o.force
	request.Expiry = o.expiry
	return request
}

// openOutput checks the destinations, before any card is touched. Even a look at a share may
// stall, so all of that is bounded. With keepTrying, one that fails is waited for.
func (a *app) openOutput(ctx context.Context, o outputOptions, t timeouts, keepTrying bool) (output, error) {
	return deliver.Within(ctx, a.timeout(o.destinations.names(), t.drive), func() (output, error) {
		out := output{printer: a.printerFor(o), quick: o.quick, force: o.force, expiry: o.expiry}
		var err error
		out.route, err = a.route(o.destinations, out.printer, t, keepTrying)
		if err == nil { // a file that is refused gets nothing
			a.warnOfSlips(o)
		}
		for _, d := range out.route.Destinations {
			switch sink := d.Sink.(type) {
			case *deliver.Stream:
				out.toStdout = true
			case *deliver.File:
				out.expiry = out.expiry || sink.WantsExpiry()
			}
		}
		return out, err
	})
}

// printerFor completes the printer by who takes its records: a file, a command or stdout.
func (a *app) printerFor(o outputOptions) deliver.Printer {
	p := o.printer
	d := o.destinations
	p.Options.Language = a.console.Language.Asked
	p.Options.Saved = d.fillsDir(p) || (d.file != "" && !isStdout(d.file))
	if !p.Options.Saved && d.command == "" {
		p.Options.Terminal = a.console.StdoutIsTerminal()
		p.Options.Colour = a.console.UseColour()
		p.Options.Language = a.console.Language.Stdout
	}
	return p
}

// openReceiver returns the GDT receiver, or nil without --gdt-file. It comes before --out-dir is opened,
// which might make the receiver's folder on the way, and so cost the warning that it was missing.
func (a *app) openReceiver(d destinations) (*deliver.Receiver, error) {
	if d.gdtFile == "" {
		return nil, nil
	}
	a.traceReceiver()
	receiver := a.disk.Receiver(d.gdtPath())
	return receiver, receiver.Open()
}

// route makes the folders, and proves that the files can be written.
func (a *app) route(d destinations, p deliver.Printer, t timeouts, keepTrying bool) (deliver.Route, error) {
	var route deliver.Route
	add := func(name string, to deliver.Sink, busy time.Duration) {
		route.Destinations = append(route.Destinations,
			deliver.Destination{Timeout: a.timeout(name, t.drive), Sink: to, BusyTimeout: busy, KeepTrying: keepTrying})
	}
	receiver, _ := a.openReceiver(d) // a failure comes again in its turn
	if d.fillsDir(p) {
		add(d.dir, a.disk.Folder(d.dir, p.Format.Extension, a.system.Now), t.busy)
	}
	isStream := d.file != "" && kindOf(d.file) != diskFile
	if d.file != "" && !isStream {
		busy := t.busy
		if a.console.StderrIsTerminal() {
			busy = t.attendedSheet
		}
		add(d.file, a.disk.File(d.file, p.Format, p.Options), busy)
	}
	if receiver != nil {
		add(d.gdtPath(), receiver, t.busy)
	}
	if err := a.openAll(route.Destinations); err != nil {
		return route, err
	}
	prints := isStream || (d.dir == "" && d.noneTakes(p))
	switch intoJournal := prints && isStdout(cmp.Or(d.file, "-")) && a.console.StdoutIsJournal(); {
	case intoJournal && route.Destinations != nil:
		a.console.Say("note: egk prints no record, as stdout is the system's journal")
	case intoJournal:
		a.console.Say("warning: the patients' records go into the system's journal: give --out-dir, -o or --gdt-file")
		fallthrough
	case prints:
		route.Destinations = append(route.Destinations, a.stream(d.file, p.Format, t))
	}
	if d.command != "" {
		command := deliver.Command{Line: d.command, Stdout: a.console.Stdout, Stderr: a.console.Stderr}
		route.Last = &deliver.Destination{Timeout: deliver.Timeout{Name: lang.Literal("--exec"), Abort: a.system.Abort}, Sink: command}
	}
	return route, nil
}

// stream returns the pipe or device of -o as a destination, or else stdout.
func (a *app) stream(path string, f format.Format, t timeouts) deliver.Destination {
	if isStdout(cmp.Or(path, "-")) {
		timeout := deliver.Timeout{Name: lang.Path(path), Limit: t.streamWrite, Abort: a.system.Abort}
		if path == "" || path == "-" { // any other name is a link, and the user's own
			timeout.Name = lang.Literal(cmp.Or(path, "stdout"))
		}
		return deliver.Destination{Timeout: timeout, Sink: &deliver.Stream{Out: a.console.Stdout, Format: f}}
	}
	return deliver.Destination{Timeout: a.timeout(path, t.streamWrite), Sink: deliver.NewPipe(path, f), BusyTimeout: t.pipeReader}
}

// onDisk is a destination that can be tried before any card is touched.
type onDisk interface{ Open() error }

func (a *app) openAll(files []deliver.Destination) error {
	for _, file := range files {
		err := file.Sink.(onDisk).Open()
		// A service whose sheet is refused still has the other destinations to serve.
		mayWait := errors.Is(err, deliver.ErrOutput) || (err != nil && len(files) > 1)
		if file.KeepTrying && mayWait {
			a.console.ReportWait(err)
		} else if err != nil {
			return err
		}
	}
	return nil
}
