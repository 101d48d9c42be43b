package cli

import (
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"egk/internal/deliver"
	"egk/internal/failure"
	"egk/internal/format"
	"egk/internal/record"
	"egk/internal/source"
)

// outputFlags say how read, watch and transfer print a record.
type outputFlags struct {
	*console
	cmd                         *cobra.Command
	format, part, charset       *choice
	fields                      []string
	excel, quick, force, expiry bool
	patient, separator          string
	places
	gdt format.GDTOptions
}

func (c *console) addOutputFlags(cmd *cobra.Command, defaultFormat, forceUsage string) *outputFlags {
	o := &outputFlags{console: c, cmd: cmd}
	f := cmd.Flags()
	o.format = addChoice(cmd, "format", "f", defaultFormat, "output format", format.Names()...)
	o.part = addChoice(cmd, "part", "", "", "with -f xml, one document as it is on the card", format.Parts...)
	f.StringSliceVar(&o.fields, "field", nil,
		"only the values of these `paths`, such as a.b,c.d; tabs separate the values")
	f.StringVar(&o.separator, "separator", "", "with --field, this `text` between the values in place of a tab")
	f.BoolVar(&o.excel, "excel", false, "CSV for German Excel: BOM, semicolons, CRLF")
	f.BoolVar(&o.quick, "quick", false, "skip the card's generation and serial number")
	f.BoolVar(&o.expiry, "expiry", false, "also read the card's certificate, and warn if the card has expired")
	f.BoolVar(&o.force, "force", false, forceUsage)
	f.StringVar(&o.dir, "out-dir", "", "save a file for each card in this `folder`")
	f.StringVar(&o.gdtFile, "gdt-file", "",
		"write GDT to the `file` that a receiver waits for; "+
			"a bare name is in --out-dir, and an ending such as .001 counts up")
	f.StringVar(&o.patient, "gdt-patient", "", "GDT patient `number` of one person (default: from the card)")
	f.StringVar(&o.gdt.Receiver, "gdt-receiver", "", "GDT `ID` of the receiver")
	f.StringVar(&o.gdt.Sender, "gdt-sender", "", "GDT `ID` of the sender")
	f.BoolVar(&o.gdt.Insurance, "gdt-insurance", false, "GDT with the insurer and the coverage too")
	o.charset = addChoice(cmd, "gdt-charset", "", "cp1252", "GDT character set", format.GDTCharsets...)
	_ = cmd.RegisterFlagCompletionFunc("field", c.completeFields) // the flag is defined just above
	_ = cmd.MarkFlagDirname("out-dir")
	return o
}

const forceRead = "print what can be decoded despite an open transaction or unknown version"

func (o *outputFlags) request(s *sourceFlags) source.Request {
	request := s.request()
	request.Quick = o.quick
	request.Lenient = o.force
	request.Expiry = o.expiry
	return request
}

// printer checks the flags, before any card is touched.
func (o *outputFlags) printer() (*printer, error) {
	p := &printer{outputFlags: o}
	p.Options = format.Options{Excel: o.excel, Part: o.part.value, GDT: o.gdt, Language: o.language.asked}
	p.Options.GDT.Charset = o.charset.value
	if o.patient != "" {
		p.Options.GDT.Patient = &format.PatientNumber{Number: o.patient}
	}
	for _, path := range o.fields {
		field, ok := record.FieldByPath(strings.TrimSpace(path))
		if !ok {
			return nil, unknownField(strings.TrimSpace(path))
		}
		p.Options.Fields = append(p.Options.Fields, field)
		o.expiry = o.expiry || field.Path == "card.valid_until" // it would always be empty
	}
	var err error
	p.Format, err = o.chooseFormat()
	if err != nil {
		return nil, err
	}
	p.Options.Separator = o.separator
	if err := o.checkSeparator(p.Format); err != nil {
		return nil, err
	}
	length := utf8.RuneCountInString
	longestID := max(length(o.gdt.Receiver), length(o.gdt.Sender))
	if length(o.patient) > format.MaxGDTPatient || longestID > format.MaxGDTDevice {
		return nil, failure.Usagef("GDT takes %d characters for a patient number and %d for an ID",
			format.MaxGDTPatient, format.MaxGDTDevice)
	}
	p.Options.Saved = o.fillsDir(p.Printer) || (o.file != "" && !isStdout(o.file))
	if !p.Options.Saved && o.command == "" {
		p.Options.Terminal = o.onScreen()
		p.Options.Colour = o.useColour()
		p.Options.Language = o.language.stdout
	}
	if err := o.checkPlaces(p.Format); err != nil {
		return nil, err
	}
	o.warnOfSlips(p.Printer)
	return p, nil
}

func (o *outputFlags) checkSeparator(f format.Format) error {
	switch {
	case !o.cmd.Flags().Changed("separator"):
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

// warnOfSlips tells of flags that work, but hardly as they were meant.
func (o *outputFlags) warnOfSlips(p deliver.Printer) {
	skipsRoot := o.quick && !o.cmd.Flags().Lookup("quick").Hidden
	for _, field := range p.Options.Fields {
		if skipsRoot && (field.Path == "card.generation" || field.Path == "card.iccsn") {
			o.say("warning: %s stays empty, as --quick does not read it: leave out --quick", field.Path)
		}
	}
	file := o.file
	if file == "-" || (o.dir == "" && o.lacksPlaceFor(p)) {
		file = nameOfFile(o.Stdout)
	}
	if !slices.Contains([]string{".json", ".jsonl"}, strings.ToLower(filepath.Ext(file))) {
		return
	}
	switch {
	case p.Format.ForPeople:
		o.say("warning: %s gets text, not JSON: add -f json", file)
	case p.Format.TakesSeparator:
		o.say("warning: %s gets text, not JSON: give -f json in place of --field", file)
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
	changed := o.cmd.Flags().Changed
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
	case strings.EqualFold(filepath.Ext(o.file), ".csv"):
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
