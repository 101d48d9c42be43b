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
	"egk/internal/failure"
	"egk/internal/format"
	"egk/internal/sys/safefile"
)

// places are the flags that say where records go. Without any, that is stdout.
type places struct {
	dir, gdtFile, file, command string
	unattended                  bool
}

// withFile is for read and watch. transfer lacks -o, as it must be able to find its files again.
func (o *outputFlags) withFile() *outputFlags {
	o.cmd.Flags().StringVarP(&o.file, "output", "o", "",
		"add each record to this `file`; a CSV's header is not repeated")
	o.cmd.Flags().Lookup("timeout").Usage = "give up on a reader, a Konnektor or a busy destination after this long; " +
		"without this flag, a Konnektor has 60s to read a card"
	return o
}

// gdtPath returns the receiver's file. A bare name is in --out-dir.
func (p places) gdtPath() string {
	if folder, _ := filepath.Split(p.gdtFile); folder != "" {
		return p.gdtFile
	}
	return filepath.Join(p.dir, p.gdtFile)
}

// fillsDir reports whether --out-dir gets a file for each card. Where it is the
// receiver's folder, it gets one only in a format that would otherwise go nowhere.
func (p places) fillsDir(printer deliver.Printer) bool {
	isReceivers := p.gdtFile != "" && safefile.Same(filepath.Dir(p.gdtPath()), p.dir)
	return p.dir != "" && (!isReceivers || p.lacksPlaceFor(printer))
}

// lacksPlaceFor reports whether neither -o, --exec nor the receiver takes the chosen format.
func (p places) lacksPlaceFor(printer deliver.Printer) bool {
	receiverTakesIt := p.gdtFile != "" && printer.Format.ForReceiver
	return p.file == "" && p.command == "" && !receiverTakesIt
}

func (o *outputFlags) checkPlaces(f format.Format) error {
	changed := o.cmd.Flags().Changed
	_, name := filepath.Split(o.gdtFile)
	switch {
	case changed("out-dir") && o.dir == "":
		return failure.Usagef("--out-dir needs a folder")
	case changed("output") && o.file == "":
		return failure.Usagef("%s needs a file", "-o")
	case changed("output") && f.Single:
		return failure.WithHint(failure.Usagef("a file cannot hold several records with -f %s", f.Name),
			"use --out-dir, which saves a file for each card")

	case changed("gdt-file") && strings.Trim(name, ".") == "":
		return failure.Usagef("%s needs a file", "--gdt-file")
	case changed("gdt-file") && name == o.gdtFile && o.dir == "":
		return failure.Usagef("--gdt-file needs a name with a folder, or a name and --out-dir")
	default:
		return deliver.Command{Line: o.command}.Check()
	}
}

// openReceiver returns nil without --gdt-file. It comes before --out-dir is opened, which
// might make the receiver's folder on the way, and so cost the warning that it was missing.
func (o *outputFlags) openReceiver() (*deliver.Receiver, error) {
	if o.gdtFile == "" {
		return nil, nil
	}
	receiver := o.disk().Receiver(o.gdtPath())
	return receiver, receiver.Open()
}

// onDisk is a destination that can be tried before any card is touched.
type onDisk interface{ Open() error }

// output is how records are printed, and where they go.
type output struct {
	printer *printer
	route   deliver.Route
}

// open checks the flags and the destinations, before any card is touched. Even a look at a
// share may stall, so all of that is bounded.
func (o *outputFlags) open(ctx context.Context, timeout duration) (output, error) {
	return deliver.Within(ctx, o.drives(), func() (output, error) {
		p, err := o.printer()
		if err != nil {
			return output{}, err
		}
		route, err := o.route(p, time.Duration(timeout))
		return output{p, route}, err
	})
}

// drives is the bound for a step that touches all the files and folders.
func (o *outputFlags) drives() deliver.Bound {
	named := slices.DeleteFunc([]string{o.dir, o.file, o.gdtFile}, func(path string) bool { return path == "" })
	return o.driveBound(strings.Join(named, ", "))
}

// driveBound has no limit for a service.
func (o *outputFlags) driveBound(name string) deliver.Bound {
	bound := o.drive(name)
	if o.unattended {
		bound.Limit = 0
	}
	return bound
}

func (o *outputFlags) drivePlace(name string, to deliver.Destination, timeout time.Duration) deliver.Place {
	place := deliver.Place{Bound: o.driveBound(name), To: to, Patience: timeout}
	if o.unattended {
		place.Patience = 0
		place.Persistent = true
	}
	return place
}

// streamPlace returns stdout, or the pipe or device of -o.
func (o *outputFlags) streamPlace(f format.Format) deliver.Place {
	place := deliver.Place{Bound: o.stream(cmp.Or(o.file, "stdout")), To: &deliver.Stream{Out: o.Stdout, Format: f}}
	if !isStdout(cmp.Or(o.file, "-")) {
		place.To = deliver.NewPipe(o.file, f)
		place.Delayed = o.tellOfWait
	}
	if !o.unattended {
		place.Patience = place.Limit
	}
	if o.cmd.Name() == "watch" { // its queue holds the cards for a slow reader, until the run ends
		place.Limit = 0
	}
	return place
}

// route makes the folders, and proves that the files can be written.
func (o *outputFlags) route(p *printer, timeout time.Duration) (deliver.Route, error) {
	var route deliver.Route
	add := func(name string, to deliver.Destination) {
		route.Places = append(route.Places, o.drivePlace(name, to, timeout))
	}
	receiver, _ := o.openReceiver() // a failure comes again in its turn
	if o.fillsDir(p.Printer) {
		add(o.dir, o.disk().Folder(o.dir, p.Format.Extension, o.Now))
	}
	isStream := o.file != "" && kindOf(o.file) != diskFile
	if o.file != "" && !isStream {
		add(o.file, o.disk().File(o.file, p.Format, p.Options))
	}
	if receiver != nil {
		add(o.gdtPath(), receiver)
	}
	if err := o.openAll(route.Places); err != nil {
		return route, err
	}
	prints := isStream || (o.dir == "" && o.lacksPlaceFor(p.Printer))
	switch intoJournal := prints && isStdout(cmp.Or(o.file, "-")) && o.isJournal(); {
	case intoJournal && route.Places != nil:
		o.say("note: egk prints no record, as stdout is the system's journal")
	case intoJournal:
		o.say("warning: the patients' records go into the system's journal: give --out-dir, -o or --gdt-file")
		fallthrough
	case prints:
		route.Places = append(route.Places, o.streamPlace(p.Format))
	}
	if o.command != "" {
		command := deliver.Command{Line: o.command, Stdout: o.Stdout, Stderr: o.Stderr}
		route.Last = &deliver.Place{Bound: deliver.Bound{Name: "--exec"}, To: command}
	}
	return route, nil
}

func (o *outputFlags) openAll(files []deliver.Place) error {
	for _, file := range files {
		err := file.To.(onDisk).Open()
		// A service whose sheet is refused still has the other destinations to serve.
		mayWait := errors.Is(err, deliver.ErrOutput) || (err != nil && len(files) > 1)
		if o.unattended && mayWait {
			o.tellOfWait(err)
		} else if err != nil {
			return err
		}
	}
	return nil
}

// tellOfWait has no hint for a destination that is only busy, as that is for a run that has given up.
func (c *console) tellOfWait(cause error) {
	c.say("warning: %v; egk keeps waiting", cause)
	if hint := c.situation.Remedy(cause); !hint.IsZero() && !deliver.IsBusy(cause) {
		c.say("hint: %s", hint)
	}
}
