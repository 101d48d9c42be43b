package cli

import (
	"cmp"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"egk/internal/deliver"
	"egk/internal/failure"
	"egk/internal/format"
	"egk/internal/record"
)

// outputFlags say how read, watch and transfer print a record, and where it goes.
type outputFlags struct {
	flags                       *pflag.FlagSet
	format, part, charset       *choice
	fields                      []string
	excel, quick, force, expiry bool
	patient, separator          string
	destinations                destinations
	gdt                         format.GDTOptions
}

// outputOptions are the outputFlags, checked.
type outputOptions struct {
	printer              deliver.Printer
	destinations         destinations
	quick, force, expiry bool
}

func (a *app) addOutputFlags(cmd *cobra.Command, defaultFormat, forceUsage string) *outputFlags {
	o := &outputFlags{flags: cmd.Flags()}
	f := o.flags
	o.format = addChoice(cmd, "format", "f", defaultFormat, "output format", format.Names()...)
	o.part = addChoice(cmd, "part", "", "", "with -f xml, one document as it is on the card", format.Parts...)
	f.StringSliceVar(&o.fields, "field", nil,
		"only the values of these `paths`, such as a.b,c.d, or of German headings; tabs separate the values")
	f.StringVar(&o.separator, "separator", "", "with --field, this `text` between the values in place of a tab")
	f.BoolVar(&o.excel, "excel", false, "CSV for German Excel: BOM, semicolons, CRLF")
	f.BoolVar(&o.quick, "quick", false, "skip the card's generation and serial number")
	f.BoolVar(&o.expiry, "expiry", false, "also read the card's certificate, and warn if the card has expired")
	f.BoolVar(&o.force, "force", false, forceUsage)
	f.StringVar(&o.destinations.dir, "out-dir", "", "save a file for each card in this `folder`")
	f.StringVar(&o.destinations.gdtFile, "gdt-file", "",
		"write GDT to the `file` that a receiver waits for; "+
			"a bare name is in --out-dir, and an ending such as .001 counts up")
	f.StringVar(&o.patient, "gdt-patient", "", "GDT patient `number` of one person (default: from the card)")
	f.StringVar(&o.gdt.Receiver, "gdt-receiver", "", "GDT `ID` of the receiver")
	f.StringVar(&o.gdt.Sender, "gdt-sender", "", "GDT `ID` of the sender")
	f.BoolVar(&o.gdt.Insurance, "gdt-insurance", false, "GDT with the insurer and the coverage too")
	o.charset = addChoice(cmd, "gdt-charset", "", "cp1252", "GDT character set", format.GDTCharsets...)
	_ = cmd.RegisterFlagCompletionFunc("field", a.completeFields) // the flag is defined just above
	_ = cmd.MarkFlagDirname("out-dir")
	return o
}

const forceRead = "print what can be decoded despite an open transaction or unknown version"

// withFile adds -o, for read and watch. transfer lacks -o, as it must be able to find its files again.
func (o *outputFlags) withFile() *outputFlags {
	o.flags.StringVarP(&o.destinations.file, "output", "o", "",
		"add each record to this `file`; a CSV's header is not repeated")
	return o
}

// options checks the flags, and touches no file. It also tells the situation what the hints have to know of them.
func (o *outputFlags) options(situation *failure.Situation) (outputOptions, error) {
	p := deliver.Printer{WithGDT: o.destinations.gdtFile != ""}
	p.Options = format.Options{Excel: o.excel, Part: o.part.value, Separator: o.separator, GDT: o.gdt}
	p.Options.GDT.Charset = o.charset.value
	if o.patient != "" {
		p.Options.GDT.Patient = &format.PatientNumber{Number: o.patient}
	}
	expiry := o.expiry
	for _, path := range o.fields {
		field, ok := record.FieldByName(strings.TrimSpace(path))
		if !ok {
			return outputOptions{}, unknownField(strings.TrimSpace(path))
		}
		p.Options.Fields = append(p.Options.Fields, field)
		expiry = expiry || field.Path == record.ExpiryPath // it would always be empty
	}
	var err error
	p.Format, err = o.chooseFormat()
	if err != nil {
		return outputOptions{}, err
	}
	if err := cmp.Or(o.checkSeparator(p.Format), o.checkGDT(), o.checkDestinations(p.Format)); err != nil {
		return outputOptions{}, err
	}
	situation.Force = o.force
	return outputOptions{printer: p, destinations: o.destinations, quick: o.quick, force: o.force, expiry: expiry}, nil
}

func (o *outputFlags) checkGDT() error {
	length := utf8.RuneCountInString
	longestID := max(length(o.gdt.Receiver), length(o.gdt.Sender))
	if length(o.patient) > format.MaxGDTPatient || longestID > format.MaxGDTDevice {
		return failure.Usagef("GDT takes %d characters for a patient number and %d for an ID",
			format.MaxGDTPatient, format.MaxGDTDevice)
	}
	return nil
}

func (o *outputFlags) checkDestinations(f format.Format) error {
	changed := o.flags.Changed
	_, name := filepath.Split(o.destinations.gdtFile)
	switch {
	case changed("out-dir") && o.destinations.dir == "":
		return failure.Usagef("--out-dir needs a folder")
	case changed("output") && o.destinations.file == "":
		return failure.Usagef("%s needs a file", "-o")
	case changed("output") && f.Single:
		return failure.WithHint(failure.Usagef("a file cannot hold several records with -f %s", f.Name),
			"use --out-dir, which saves a file for each card")

	case changed("gdt-file") && strings.Trim(name, ".") == "":
		return failure.Usagef("%s needs a file", "--gdt-file")
	case changed("gdt-file") && name == o.destinations.gdtFile && o.destinations.dir == "":
		return failure.Usagef("--gdt-file needs a name with a folder, or a name and --out-dir")
	default:
		return deliver.Command{Line: o.destinations.command}.Check()
	}
}

func (o *outputFlags) checkSeparator(f format.Format) error {
	switch {
	case !o.flags.Changed("separator"):
		return nil
	case f.Header:
		return failure.WithHint(failure.Usagef("--separator does not go with CSV"), "--excel gives a CSV with semicolons")
	case !f.TakesSeparator:
		return failure.Usagef("--separator goes with --field and no other format")
	case strings.Trim(o.separator, " ") == "", strings.ContainsAny(o.separator, "\r\n"):
		return failure.Usagef("--separator needs more than spaces, and no line break")
	default:
		return nil
	}
}

// formatFlags belong to one format each, and so stand for it.
var formatFlags = []struct{ flag, format string }{
	{"part", "xml"}, {"excel", "csv"},
	{"gdt-patient", "gdt"}, {"gdt-receiver", "gdt"}, {"gdt-sender", "gdt"},
	{"gdt-charset", "gdt"}, {"gdt-insurance", "gdt"},
}

// chooseFormat returns the format of every destination but --gdt-file, which always gets GDT.
func (o *outputFlags) chooseFormat() (format.Format, error) {
	changed := o.flags.Changed
	name := o.format.value
	chosen := changed("format")
	for _, own := range formatFlags {
		isForReceiver := own.format == format.GDT.Name && changed("gdt-file")
		if !changed(own.flag) || isForReceiver {
			continue
		}
		if chosen && name != own.format {
			return format.Format{}, failure.Usagef("--%s needs -f %s", own.flag, own.format)
		}
		name = own.format
		chosen = true
	}
	switch {
	case chosen:
	case strings.EqualFold(filepath.Ext(o.destinations.file), ".csv"):
		name = "csv"
		chosen = true
	case changed("gdt-file"):
		name = format.GDT.Name
	}
	switch f, found := format.ByName(name); {
	case !found:
		return f, failure.Usagef("there is no format %q", name)
	case changed("field") && len(o.fields) == 0:
		return f, failure.Usagef("--field needs a path")
	case !changed("field"), f.TakesFields:
		return f, nil
	case !chosen, f.ForPeople:
		return format.Values, nil
	default:
		return f, failure.Usagef("--field goes with -f csv, -f env or no format, not with -f %s", name)
	}
}
