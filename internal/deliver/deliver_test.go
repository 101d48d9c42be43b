package deliver

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"egk/internal/format"
	"egk/internal/lang"
	"egk/internal/record"
	"egk/internal/sys/mounts"
	"egk/internal/sys/safefile"
)

func quietDisk() Disk { return Disk{Mounts: new(mounts.Guard), Say: func(lang.Notice) {}} }

func sheet(t *testing.T) *File {
	f := quietDisk().File(filepath.Join(t.TempDir(), "cards.csv"), format.Format{}, format.Options{Excel: true})
	f.Format, _ = format.ByName("csv")
	for _, path := range []string{"person.last_name", "address.city"} {
		field, _ := record.FieldByPath(path)
		f.Options.Fields = append(f.Options.Fields, field)
	}
	return f
}

const (
	headerLine = "person.last_name;address.city\r\n"
	row        = "Müller, Jr.;Köln\r\n"
)

func TestASheetIsContinuedAsItIsOrRefused(t *testing.T) {
	commas := strings.ReplaceAll(headerLine, ";", ",")
	tabs := strings.NewReplacer(";", "\t").Replace
	wide := func(text string) (encoded string) {
		for _, r := range text {
			encoded += string([]byte{byte(r), byte(r >> 8)})
		}
		return encoded
	}
	for name, test := range map[string]struct {
		there, added string
		err          error
	}{
		"empty":                 {"", bom + headerLine + row, nil},
		"its own":               {bom + headerLine + row, row, nil},
		"saved by Excel":        {headerLine + "Gr\xFCn;Ulm\r\n", "M\xFCller, Jr.;K\xF6ln\r\n", nil},
		"the same, only ASCII":  {headerLine + "Blau;Ulm", "\r\nM\xFCller, Jr.;K\xF6ln\r\n", nil},
		"by an English Excel":   {commas + "Gr\xFCn,Ulm\r\n", "\"M\xFCller, Jr.\",K\xF6ln\r\n", nil},
		"by LibreOffice":        {"\"person.last_name\";\"address.city\"\nGrün;Ulm\n", "Müller, Jr.;Köln\n", nil},
		"with an empty column":  {bom + "person.last_name;address.city;\r\n", "Müller, Jr.;Köln;\r\n", nil},
		"as Unicode text":       {wide(bom + tabs(headerLine)), wide(tabs(row)), nil},
		"by PowerShell":         {wide(bom + headerLine + "Blau;Ulm"), wide("\r\n" + row), nil},
		"UTF-16 without a mark": {wide(headerLine), "", ErrOtherEncoding},
		"UTF-16, cut off":       {wide(bom+headerLine) + "B", "", ErrOtherEncoding},
		"UTF-32":                {"\xFF\xFE\x00\x00" + wide(wide(headerLine)), "", ErrOtherEncoding},
		"with quotation marks":  {headerLine + "\x84Blau\x94;Ulm\x99\r\n", "M\xFCller, Jr.;K\xF6ln\r\n", nil},
		"with careless ones":    {headerLine + "Blau\x84x\x93;L\xFCbz\r\n", "M\xFCller, Jr.;K\xF6ln\r\n", nil},
		"for MS-DOS, ß first":   {headerLine + "Wei\xE1;K\x94ln\r\n", "", ErrOtherEncoding},
		"for MS-DOS, only ä":    {headerLine + "B\x84r;Ulm\r\n", "", ErrOtherEncoding},
		"as a workbook":         {"PK\x03\x04\x14\x00", "", ErrOtherEncoding},
		"for MS-DOS":            {headerLine + "Gr\x81n;Ulm\r\n", "", ErrOtherEncoding},
		"for the Macintosh":     {"person.last_name;address.city\rGr\x9Fn;Ulm\r", "", ErrOtherEncoding},
		"with moved columns":    {bom + "address.city;person.last_name\r\n", "Köln;Müller, Jr.\r\n", nil},
		"with a note":           {"\"R\xFCck-\nruf\";person.last_name;address.city\r\n", ";M\xFCller, Jr.;K\xF6ln\r\n", nil},
		"retyped":               {bom + " Person.Last_Name\tADDRESS.CITY \n", "Müller, Jr.\tKöln\n", nil},
		"with a column deleted": {bom + "address.city\r\n", "Köln\r\n", nil},
		"under a title":         {bom + "Karten 2026;\r\n;\r\n" + headerLine, row, nil},
		"commas and a note":     {bom + "person.last_name,address.city;Name, Vorname\n", `"""Müller, Jr."",Köln";` + "\n", nil},
		"under the word schema": {bom + "Schema\r\naddress.city\r\n", "Köln\r\n", nil},
		"beyond --field":        {bom + "person.last_name;address.city;insurer.ik\r\n", "", ErrOtherContent},
		"of something else":     {"Datum,Betrag\n1.2.,3\n", "", ErrOtherContent},
	} {
		f := sheet(t)
		if err := os.WriteFile(f.Path, []byte(test.there), 0o600); err != nil {
			t.Fatal(err)
		}
		early := f.Open()
		_, err := f.Deliver(t.Context(), Card{Data: []byte(bom + headerLine + row)})
		got, _ := os.ReadFile(f.Path)
		if string(got) != test.there+test.added || !errors.Is(err, test.err) || !errors.Is(early, test.err) {
			t.Errorf("%s: got %q, %v, %v; want %q, and %v twice", name, got, early, err, test.there+test.added, test.err)
		}
	}
}

func TestColumnsAboutTheReadAloneMakeNoSheet(t *testing.T) {
	for fields, want := range map[string]error{
		"": ErrOtherContent, "schema,person.last_name": ErrOtherContent, "schema,warnings": nil,
	} {
		f := sheet(t)
		f.Options.Fields = nil
		for path := range strings.FieldsFuncSeq(fields, func(r rune) bool { return r == ',' }) {
			field, _ := record.FieldByPath(path)
			f.Options.Fields = append(f.Options.Fields, field)
		}
		err := errors.Join(os.WriteFile(f.Path, []byte("Schema;Name;Zimmer\r\n"), 0o600), f.Open())
		if !errors.Is(err, want) {
			t.Errorf("--field %s: %v", fields, err)
		}
	}
}

func TestALackingColumnIsToldOnce(t *testing.T) {
	f, told := sheet(t), ""
	f.disk.Say = func(line lang.Notice) { told += line.String() + "\n" }
	err := errors.Join(os.WriteFile(f.Path, []byte("person.last_name\n"), 0o600), f.Open())
	for range 2 {
		_, failure := f.Deliver(t.Context(), Card{Data: []byte(bom + headerLine + row)})
		err = errors.Join(err, failure)
	}
	if err != nil || strings.Count(told, "\n") != 1 || !strings.HasSuffix(told, ": address.city\n") {
		t.Errorf("got %v, %q\nwant one note, which names address.city", err, told)
	}
}

func TestNoLetterIsGarbledAndNoFormatMixed(t *testing.T) {
	f := sheet(t)
	_ = os.WriteFile(f.Path, []byte(headerLine), 0o600)
	if _, err := f.Deliver(t.Context(), Card{Data: []byte(bom + headerLine + "Ł;Ulm\r\n")}); !errors.Is(err, ErrNotEncodable) {
		t.Errorf("got %v, want %v", err, ErrNotEncodable)
	}
	for _, name := range []string{"text", "json", "gdt", "fhir", "hl7"} {
		f.Format, _ = format.ByName(name)
		if err := f.Open(); !errors.Is(err, ErrOtherContent) {
			t.Errorf("%s: got %v, want %v", name, err, ErrOtherContent)
		}
	}
}

func TestASheetUnderATitleTakesNoOtherFormat(t *testing.T) {
	f := sheet(t)
	if err := os.WriteFile(f.Path, []byte(bom+"Karten 2026;\r\n;\r\n"+headerLine+row), 0o600); err != nil {
		t.Fatal(err)
	}
	text, _ := format.ByName("text")
	for _, f.Format = range []format.Format{text, format.Values} {
		if err := f.Open(); !errors.Is(err, ErrOtherContent) {
			t.Errorf("%s: got %v, want %v", f.Format.Name, err, ErrOtherContent)
		}
	}
}

func TestAFileThatIsHeldIsWaitedFor(t *testing.T) {
	for held, want := range map[time.Duration]error{5 * time.Second: nil, time.Minute: safefile.ErrHeld} {
		synctest.Test(t, func(t *testing.T) {
			f := sheet(t)
			go func() {
				_ = safefile.Append(f.Path, f.disk.Mounts, func(*io.SectionReader) ([]byte, error) {
					time.Sleep(held)
					return nil, nil
				})
			}()
			synctest.Wait()
			delays := 0
			place := Destination{Sink: f, BusyTimeout: 10 * time.Second, Timeout: Timeout{OnDelay: func(error) { delays++ }}}
			_, err := place.Deliver(t.Context(), Card{Data: []byte(row)})
			if got, _ := os.ReadFile(f.Path); !errors.Is(err, want) || (string(got) == row) != (want == nil) || delays != 1 {
				t.Errorf("%q, %v, told %d times", got, err, delays)
			}
			time.Sleep(held)
		})
	}
}

// Excel saves by letting go of the file, renaming it away, and putting what it shows in its place.
func TestARowOutlastsExcelsSaving(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := sheet(t)
		show := func() error {
			return errors.Join(
				os.WriteFile(f.Path, []byte(bom+headerLine), 0o600),
				safefile.Inspect(f.Path, func(*io.SectionReader) error {
					time.Sleep(2050 * time.Millisecond)
					return nil
				}),
			)
		}
		excel := make(chan error, 1)
		go func() {
			err := show()
			time.Sleep(700 * time.Millisecond)
			err = errors.Join(err, os.Remove(f.Path))
			time.Sleep(720 * time.Millisecond)
			_, missing := os.Stat(f.Path)
			if missing == nil {
				t.Error("egk has made the file anew")
			}
			excel <- errors.Join(err, show())
		}()
		synctest.Wait()
		_, err := Destination{Sink: f, BusyTimeout: 10 * time.Second}.Deliver(t.Context(), Card{Data: []byte(bom + headerLine + row)})
		must(t, errors.Join(err, <-excel))
		if got, _ := os.ReadFile(f.Path); string(got) != bom+headerLine+row {
			t.Errorf("got %q, want %q", got, bom+headerLine+row)
		}
	})
}

func TestLinesThatCmdWouldParseTwice(t *testing.T) {
	locate := func(name string) string {
		return map[string]string{"import": `C:\Praxis\IMPORT.BAT`, "tool": `C:\tool.exe`}[name]
	}
	for want, lines := range map[error][]string{
		nil: {
			`echo !EGK_A!`, `tool "!EGK_A!" || echo call`, `tool "a|b" !EGK_A! ^| x`, `import.bat`, `sort | import`,
			`tool !EGK_A! >import.cmd`,
		},
		ErrPercentSigns: {`echo %egk_a%`},
		ErrParsedTwice: {
			`echo !EGK_A! | more`, `CALL tool !EGK_A!`, `@call tool !egk_a!`, `import !EGK_A!`,
			`"C:\a b\x.CMD" "!EGK_A!"`, `echo x&&x.bat !EGK_A!`,
			`if exist x import !EGK_A!`, `(x.cmd !EGK_A!)`, `cmd /c echo !EGK_A!`,
			`for /f %i in ('tool !EGK_A!') do echo %i`, `c^all tool !EGK_A!`,
			`C:\Windows\powershell.exe -c echo !EGK_A!`, `set n=!EGK_A!& import !n!`,
		},
	} {
		for _, line := range lines {
			if err := checkForCmd(line, locate); !errors.Is(err, want) {
				t.Errorf("%s: got %v, want %v", line, err, want)
			}
		}
	}
}

func FuzzHeader(f *testing.F) {
	f.Add("Titel\r\n\"Notiz\n2\"; Address.City\r\n")
	f.Fuzz(func(t *testing.T, text string) {
		h := findHeader(text, ';', nil)
		if h.columns() == nil {
			return
		}
		added, err := h.arrange([]byte(headerLine+row), strings.Split(strings.Trim(headerLine, "\uFEFF\r\n"), ";"), ';')
		if err != nil || strings.Contains(string(added), "Köln") != slices.Contains(h.columns(), "address.city") {
			t.Errorf("got %v: %q, want the city only where the header has its column", err, added)
		}
	})
}
