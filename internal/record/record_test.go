package record

import (
	"encoding/json"
	"errors"
	"regexp"
	"strings"
	"testing"
	"time"

	"egk/internal/apdu"
	"egk/internal/cardimage"
	"egk/internal/dev/testcard"
	"egk/internal/egk"
	"egk/internal/emulator/demo"
	"egk/internal/lang"
	"egk/internal/structures"
)

var now = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

func decode(t *testing.T, img *cardimage.Image) *Record {
	t.Helper()
	r, err := Decode(img, Options{Now: now})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestValues(t *testing.T) {
	for name, want := range map[string]string{
		"g1": "card.generation=G1|card.iccsn=80276881030000010033|card.test_card=false|" +
			"status.updated_at=2009-07-10T14:44:41Z|address.street=Mühlenstr.|protected.dmp=03",
		"g1-b2": "insurer.name=AOK Rheinland/Hamburg|status.schema_version=5.1.0|protected.copayment_exempt=false",
		"g21":   "card.generation=G2.1|card.test_card=true|status.update_interrupted=false|read_at=2026-03-01T12:00:00Z|schema=1",
		"schema-5.1": "coverage.legal_region=9|coverage.member_type=3|coverage.rsa_status=2|coverage.reimbursement.outpatient=true|" +
			"coverage.reimbursement.inpatient=false|protected.person_group=06|protected.dmp=02",
		"schema-5.2": "person.first_name=Žofie Œ|person.name_prefix=von|person.name_affix=Gräfin|" +
			"address.addition=Stiege 2|address.country=A|po_box.number=0815|" +
			"po_box.city=Bonn|billing_insurer.country=NL|coverage.end=2099-12-31|coverage.reimbursement.medical=true|" +
			"coverage.reimbursement.dental=false|" +
			"protected.copayment_exempt_until=2098-12-31|protected.selective_contracts.kinds=1001|protected.suspension.end=2025-07-31",
		"schema-5.1-pkv": `coverage.kind=PKV|coverage.association_tariff=05|coverage.aid_kind=03|coverage.aid=`,
		"schema-pkv": `coverage.kind=PKV|coverage.tariff=03|coverage.aid=01|coverage.civil_service_fund=02|` +
			`coverage.payer_type=1|protected.copayment_exempt=`,
		"reduced": "coverage.kind=GKV|person.birth_date=1988-04|person.sex=|address.city=|status.schema_version=5.3.0",
		"kvk": "card.type=KVK|card.generation=|status.update_interrupted=|person.last_name=Großmächtig|" +
			"person.birth_date=1960-02-29|address.street=Straße des 17. Juni|" +
			"address.house_number=4b|address.country=D|insurer.ik=109999994|insurer.vknr=72601|coverage.member_type=3|" +
			"coverage.end=2048-02-29|protected.dmp=03",
		"kvk-private": "coverage.kind=PKV|insurer.ik=|coverage.member_type=|coverage.person_number=0010|" +
			"protected.person_group=|person.birth_date=1980|address.country=A",
	} {
		r := decode(t, testcard.Get(name))
		for pair := range strings.SplitSeq(want, "|") {
			path, value, _ := strings.Cut(pair, "=")
			if f, ok := FieldByPath(path); !ok || f.Value(r) != value {
				t.Errorf("%s: %s is %q, want %q", name, path, f.Value(r), value)
			}
		}
	}
}

// Changing any one element of a document that has them all must change the record.
func TestNoElementIsDropped(t *testing.T) {
	leaf := regexp.MustCompile(`<(\w+)>([^<]+)</`)
	marshal := func(r *Record) string {
		r.Warnings = nil
		data, _ := json.Marshal(r)
		return string(data)
	}
	for name, count := range map[string]int{
		"schema-5.1": 35, "schema-5.1-pkv": 34, "schema-5.2": 42, "schema-5.3": 42, "schema-pkv": 37,
	} {
		r := decode(t, testcard.Get(name))
		if r.Warnings.Has(InvalidValue) || r.Warnings.Has(UnknownElement) {
			t.Errorf("%s: got %v, want no invalid value or unknown element", name, r.Warnings)
		}
		want, elements := marshal(r), 0
		parts := [3][]byte{r.Original.PD.XML(), r.Original.VD.XML(), r.Original.GVD.XML()}
		for i, part := range parts {
			for _, at := range leaf.FindAllSubmatchIndex(part, -1) {
				changed := parts
				changed[i] = []byte(string(part))
				changed[i][at[5]-1] ^= 1
				img := testcard.Set(testcard.Get(name), "PD", changed[0])
				testcard.Set(img, "VD", structures.Joined(repack(changed[1]), repack(changed[2])))
				elements++
				if marshal(decode(t, img)) == want {
					t.Errorf("%s: %s does not reach the record", name, part[at[2]:at[3]])
				}
			}
		}
		if elements != count {
			t.Errorf("%s has %d elements with a value, want %d", name, elements, count)
		}
	}
}

func repack(raw []byte) []byte {
	if raw == nil {
		return nil
	}
	return demo.Pack(string(raw)) // these are all ASCII
}

func TestWarnings(t *testing.T) {
	ends := func(day string) *cardimage.Image {
		return testcard.Edited("</Beginn>", "</Beginn><Ende>"+day+"</Ende>")
	}
	quick := func(img *cardimage.Image) *cardimage.Image {
		img.Quick = true
		return img
	}
	for i, test := range []struct {
		img  *cardimage.Image
		want string
	}{
		{demo.Image(), ""},
		{testcard.Get("other"), ""},
		{testcard.Get("kvk-private"), ""},
		{testcard.Edited("M000047119", "X110630769", "109999994", "109500969"), ""},
		{testcard.Edited("M000047119", "X110630768"), KVNRCheckDigit},
		{testcard.Edited("M000047119", "short"), KVNRCheckDigit},
		{testcard.Edited("109999994", "109500968"), IKCheckDigit},
		{ends("20260301"), ""},
		{ends("20260228"), CoverageEnded},
		{testcard.Edited("20190401", "20260301"), ""},
		{testcard.Edited("20190401", "20260302"), CoverageNotBegun},
		{testcard.Stored(ends("20260219"), "19022026"), ""},
		{testcard.Stored(ends("20260219"), "20022026"), CoverageEnded},
		{testcard.Stored(testcard.Edited("20190401", "20260220"), "19022026"), CoverageNotBegun},
		{testcard.Get("g1plus"), CardObsolete},
		{testcard.Get("kvk"), CardObsolete},
		{quick(testcard.Get("g1")), CardObsolete},
		{testcard.Stored(testcard.Get("g1"), "19022026"), CardObsolete},
		{testcard.Get("schema-pkv"), ""},
		{testcard.Get("g3"), GenerationUntried},
		{testcard.Get("bad-gvd"), GVDUnreadable},
		{testcard.Edited("19790314", "19790230"), InvalidValue},
		{testcard.Edited("<Titel>", "<Neu>x</Neu><Titel>"), UnknownElement},
		{testcard.Set(demo.Image(), "GDO", []byte{1}), FileUnreadable},
		{testcard.Set(demo.Image(), "GDO", nil), ""},
	} {
		if got := decode(t, test.img).Warnings.String(); got != test.want {
			t.Errorf("case %d: got %q, want %q", i, got, test.want)
		}
	}
}

func TestForce(t *testing.T) {
	wrongXOR := testcard.Stored(demo.Image(), "19022026")
	status := wrongXOR.Files[egk.FileStatusVD.Path()].Data
	status[len(status)-1] ^= 1
	for i, test := range []struct {
		img    *cardimage.Image
		err    error
		forced string // the warning; "" where force does not help
	}{
		{testcard.Get("open"), egk.ErrUpdateInterrupted, UpdateInterrupted},
		{testcard.Get("unknown-schema"), egk.ErrUnknownVersion, UnknownVersion},
		{testcard.Get("unknown-card"), egk.ErrUnknownVersion, UnknownVersion},
		{testcard.Edited(`"5.2.0"`, `"6.0.0"`), egk.ErrUnknownVersion, UnknownVersion},
		{testcard.Edited(`/v5.2"`, `/v5.9"`), egk.ErrUnknownVersion, UnknownVersion},
		{wrongXOR, structures.ErrChecksum, MobileChecksum},
		{testcard.Get("kvk-damaged"), structures.ErrChecksum, ""},
		{testcard.Get("cut-short"), structures.ErrDamaged, ""},
		{testcard.Get("bomb"), structures.ErrDamaged, ""},
		{testcard.Edited("Versicherter>", "Niemand>"), structures.ErrDamaged, ""},
	} {
		if _, err := Decode(test.img, Options{Now: now}); !errors.Is(err, test.err) {
			t.Errorf("case %d: %v", i, err)
		}
		r, err := Decode(test.img, Options{Now: now, Lenient: true})
		if (err != nil) != (test.forced == "") ||
			(err == nil && (r.Warnings.String() != test.forced || r.Person.FirstName != "Käthe")) {
			t.Errorf("case %d with force: %+v, %v", i, r, err)
		}
	}
}

func TestMobileRecordTakesItsOwnGVD(t *testing.T) {
	img := testcard.Stored(testcard.Set(demo.Image(), "VD", structures.Joined(demo.Pack(demo.VD), nil)), "19022026")
	r := decode(t, img)
	if r.Protected.DMP != "05" || r.Mobile != (structures.Mobile{ReadOn: "2026-02-19", ApprovalNumber: "MOBKT-0042"}) {
		t.Errorf("got %+v, want DMP 05, and the terminal's date and number", r)
	}
}

func TestMissingProtectedData(t *testing.T) {
	// stored has no copy in EF.VD, and this in EF.GVD.
	stored := func(card string, gvd []byte, refusal apdu.Status) *cardimage.Image {
		img := testcard.Set(testcard.StoredApart(testcard.Get(card), "19022026"), "GVD", gvd)
		if refusal != 0 {
			img.Refuse(egk.FileGVD.Path(), refusal)
		}
		return img
	}
	piece := structures.Sized(demo.Pack(demo.GVD))[:40]
	for name, test := range map[string]struct {
		img  *cardimage.Image
		want string
	}{
		"card without a copy":   {testcard.Set(demo.Image(), "VD", structures.Joined(demo.Pack(demo.VD), nil)), GVDMissing},
		"5.3 needs none":        {testcard.Get("reduced"), ""},
		"stored, only the copy": {testcard.Set(testcard.Stored(demo.Image(), "19022026"), "GVD", nil), ""},
		"stored, refused":       {stored("g21", nil, apdu.NotFound), GVDMissing},
		"stored, failed":        {stored("g21", nil, apdu.NoAnswer), GVDMissing},
		"stored, unused":        {stored("g21", []byte{0, 0}, 0), GVDMissing},
		"stored, in part":       {stored("g21", piece, 0), "gvd_unreadable,gvd_missing"},
		"stored, damaged copy": {
			testcard.Set(testcard.Stored(testcard.Get("bad-gvd"), "19022026"), "GVD", nil), "gvd_unreadable,gvd_missing",
		},
		"stored 5.3, refused":       {stored("reduced", nil, apdu.NotFound), ""},
		"stored 5.3, failed":        {stored("reduced", nil, apdu.NoAnswer), GVDUnreadable},
		"stored 5.3, there in part": {stored("reduced", piece, 0), "gvd_unreadable,gvd_missing"},
	} {
		if got := decode(t, test.img).Warnings.String(); got != test.want {
			t.Errorf("%s: got %q, want %q", name, got, test.want)
		}
	}
}

func TestKVKDetails(t *testing.T) {
	for line, want := range map[string][2]string{
		"Weg 1": {"Weg", "1"}, "Am Markt": {"Am Markt"}, "Weg 1 a": {"Weg", "1 a"}, "B 7 12-14": {"B 7", "12-14"}, "": {},
	} {
		if street, number := splitStreet(line); [2]string{street, number} != want {
			t.Errorf("%q: got %q, %q; want %q", line, street, number, want)
		}
	}
	for code, want := range map[string][2]string{
		"4": {"04"}, "8": {"08"}, "M": {"", "01"}, "X": {"", "01"}, "C": {"", "02"}, "P": {"", "06"}, "1": {}, "": {},
	} {
		if group, dmp := readSupplement(code); [2]string{group, dmp} != want {
			t.Errorf("%q: got %q, %q; want %q", code, group, dmp, want)
		}
	}
	r := decode(t, testcard.KVK(append([]string{"\x8F00038"}, testcard.StatutoryKVK...)...))
	if r.Coverage.WOP != "38" || r.Insurer.VKNR != "" {
		t.Errorf("got %+v, want WOP 38, and no VKNR", r)
	}
}

func kvkWith(field string) *cardimage.Image {
	return testcard.KVK(append([]string{field}, testcard.StatutoryKVK...)...)
}

func TestKVKIsJudgedByItsVKNR(t *testing.T) {
	for _, test := range []struct{ vknr, storedOn, kind, warning string }{
		{"61850", "", "SKT", ""},
		{"61800", "", "SKT", ""},
		{"99799", "", "GKV", "is void"},
		{"27860", "", "SKT", "is void"},
		{"27860", "01102025", "SKT", "is void"},
		{"27860", "30092025", "SKT", ""},
		{"00038", "", "GKV", "other payers still"},
		{"9x999", "", "GKV", "other payers still"},
	} {
		img := kvkWith("\x8F" + test.vknr)
		if test.storedOn != "" {
			img = testcard.Stored(img, test.storedOn)
		}
		r := decode(t, img)
		got := lang.Join(r.Warnings.Messages(), ";").String()
		if r.Coverage.Kind != test.kind || !strings.Contains(got, test.warning) || (got == "") != (test.warning == "") {
			t.Errorf("%+v: got %s, %q; want %s and %q", test, r.Coverage.Kind, got, test.kind, test.warning)
		}
	}
}

func TestKVKWithAPOBox(t *testing.T) {
	for line, want := range map[string][4]string{ // street, addition, box, its city
		"Postfach 10 12 34":    {"", "", "10 12 34", "Berlin"},
		"POSTFACH1234":         {"", "", "1234", "Berlin"},
		"Kaserne, Postfach 12": {"", "Kaserne", "12", "Berlin"},
		"Postfach":             {"", "", "", "Berlin"},
		"Postfachweg 3":        {"Postfachweg"},
	} {
		r := decode(t, kvkWith("\x89"+line))
		if got := [4]string{r.Address.Street, r.Address.Addition, r.POBox.Number, r.POBox.City}; got != want {
			t.Errorf("%q: got %q, want %q", line, got, want)
		}
	}
}

func TestAKVKsHouseNumberIsCertainOrStaysInTheLine(t *testing.T) {
	for _, want := range []string{ // the bar stands for the space at which the line is cut
		"Lindenweg|4", "Lindenweg|6 - 8", "Lindenweg|12 1/2", "Lindenweg|12 a", "Lindenweg|12a-c", "Lindenweg|5/17",
		"Str. des 17. Juni|135", "2. Querweg|3", "Berliner Str.|70", "Am Rathaus|1",
		"Lindenweg 5 Whg. 17", "Lindenweg 5. OG 3", "Lindenweg 6 8", "Lindenweg Nr. 5", "Gut Probe, Haus 2",
		"Q 7", "Q7|12", "Stra~e 70", "Stra~e 70|12", "An der B 96", "Str. des 17. Juni", "12", "Lindenweg",
	} {
		a := decode(t, kvkWith("\x89"+strings.Replace(want, "|", " ", 1))).Address
		if got := strings.TrimSuffix(a.Street+"|"+a.HouseNumber, "|"); got != strings.Replace(want, "~", "ß", 1) {
			t.Errorf("%q: got %q, want the same, with ß for ~", want, got)
		}
	}
}

func TestBillingInsurersCheckDigit(t *testing.T) {
	for ik, wrong := range map[string]bool{"109500969": false, "109500968": true} {
		r := decode(
			t,
			testcard.Edited(
				"</Kostentraeger>",
				"<AbrechnenderKostentraeger><Kostentraegerkennung>"+ik+"</Kostentraegerkennung></AbrechnenderKostentraeger></Kostentraeger>",
			),
		)
		if r.BillingInsurer.IK != ik || r.Warnings.Has(IKCheckDigit) != wrong {
			t.Errorf("%s: got %+v, %v; want that IK, with a warning: %t", ik, r.BillingInsurer, r.Warnings, wrong)
		}
	}
}
