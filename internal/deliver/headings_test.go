package deliver

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"egk/internal/dev/testcard"
	"egk/internal/format"
	"egk/internal/lang"
	"egk/internal/record"
	"egk/internal/sys/mounts"
)

// sheetRun adds cards to one sheet, and keeps what the user is told.
type sheetRun struct {
	*File
	told string
}

func newSheetRun(t *testing.T, content, fields string) *sheetRun {
	var options format.Options
	for name := range strings.FieldsFuncSeq(fields, func(r rune) bool { return r == ',' }) {
		f, found := record.FieldByName(name)
		if !found {
			t.Fatalf("there is no field %q", name)
		}
		options.Fields = append(options.Fields, f)
	}
	path := filepath.Join(t.TempDir(), "karten.csv")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	s := &sheetRun{}
	disk := Disk{Mounts: &mounts.Guard{}, Say: func(n lang.Notice) { s.told += n.String() + "\n" }}
	sheet, _ := format.ByName("csv")
	s.File = disk.File(path, sheet, options)
	return s
}

// addCard returns what the sheet has grown by, or "refused".
func (s *sheetRun) addCard(t *testing.T) string {
	before, _ := os.ReadFile(s.Path)
	r, _ := record.Decode(testcard.Resident(1), record.Options{})
	card, _, _ := Printer{Format: s.Format, Options: s.Options}.Print(r)
	if _, err := s.Deliver(t.Context(), card); err != nil {
		return "refused"
	}
	after, _ := os.ReadFile(s.Path)
	return strings.TrimRight(string(after[len(before):]), "\r\n")
}

func TestAGermanHeadingStandsForItsFieldUnlessItIsTheOwners(t *testing.T) {
	for _, test := range []struct{ header, fields, want string }{
		{"NACHNAME;Geburtsdatum ;Zimmer;Versichertennummer", "", "Nummer1x;1921-03-14;;M000047119"},
		{"Stra\xDFe;Hausnummer;Postleitzahl;Ort", "", "Beispielstra\xDFe;12a;04109;Leipzig"},
		{"Kostenträger;IK;Versicherungsbeginn;Versicherungsende", "", "Beispielkasse Süd;109999994;2019-04-01;"},
		{"Geschlecht,ICCSN,Wohnort", "", "W,80276999990000000001,Leipzig"},
		{"Nachname,PLZ;Notiz", "", "Nummer1x,04109;"},
		{"Nachname;Ort", "", "Nummer1x;"},
		{"Nachname;Ort", "Nachname,Ort", "Nummer1x;Leipzig"},
		{"person.last_name;Nachname;Name;Titel", "", "Nummer1x;;;"},
		{"Nachname;PLZ", "person.last_name", "Nummer1x;"},
		{"person.last_name;PLZ", "Nachname,PLZ", "Nummer1x;04109"},
		{"Nachname;PLZ;IK\nperson.last_name;;", "", "Nummer1x;;"},
		{"person.sex;Nachname, Vorname;Name,Vorname", "", "W;;"},
		{"Zimmer;Name,Vorname", "", "refused"},
		{"Name;Warnungen", "", "refused"},
	} {
		if got := newSheetRun(t, test.header+"\n", test.fields).addCard(t); got != test.want {
			t.Errorf("%q with --field %q: got %q, want %q", test.header, test.fields, got, test.want)
		}
	}
}

func TestASheetThatFieldStartsHasTheHeadingsAsTheyWereTyped(t *testing.T) {
	s := newSheetRun(t, "", "nachname,person.sex,Gültig bis")
	if got, want := s.addCard(t)+"|"+s.addCard(t), "nachname,person.sex,Gültig bis\nNummer1x,W,|Nummer1x,W,"; got != want || s.told != "" {
		t.Errorf("got %q and %q, want %q and no note", got, s.told, want)
	}
}

func TestASheetWithoutNamesIsToldBrieflyAndAgainAtTheEnd(t *testing.T) {
	for fields, wantReminder := range map[string]bool{"": true, "IK": false} {
		s := newSheetRun(t, "Bewohner;IK\n", fields)
		s.addCard(t)
		reminders := Route{Destinations: []Destination{{Sink: s.File}}}.Reminders()
		isBrief := strings.Contains(s.told, "person.last_name") && strings.Contains(s.told, "72 in all") && strings.Count(s.told, ",") < 8
		if (reminders != nil) != wantReminder || isBrief != wantReminder {
			t.Errorf("--field %q: got %q and %v", fields, s.told, reminders)
		}
	}
}

func TestEachTimeThatLibreOfficeOpensTheSheetIsToldOnce(t *testing.T) {
	s := newSheetRun(t, "Nachname\n", "Nachname")
	lock := filepath.Join(filepath.Dir(s.Path), ".~lock.karten.csv#")
	for opened := 1; opened <= 2; opened++ {
		s.addCard(t)
		if err := os.WriteFile(lock, nil, 0o600); err != nil {
			t.Fatal(err)
		}
		if rows := s.addCard(t) + s.addCard(t); rows != "Nummer1xNummer1x" || strings.Count(s.told, "LibreOffice seems") != opened {
			t.Errorf("got %q and %q, want both rows, and %d warnings", rows, s.told, opened)
		}
		_ = os.Remove(lock) // the count shows a failure
	}
}

func TestValuesAreStillAddedUnderAGermanTitle(t *testing.T) {
	s := newSheetRun(t, "Nachname\tPLZ\n", "Nachname,PLZ")
	s.Format = format.Values
	if got := s.addCard(t); got != "Nummer1x\t04109" {
		t.Errorf("got %q, want the values", got)
	}
}

func TestOneGermanWordMakesNoSheetOfANote(t *testing.T) {
	for text, want := range map[string]bool{"Ticket 4711\nIK\n": false, "Nachname\nProbst\n": true, "Heim\nNachname;PLZ\n": true} {
		if got := HoldsRecords(text); got != want {
			t.Errorf("%q: got %v", text, got)
		}
	}
}
