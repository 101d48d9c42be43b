package structures_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"testing"

	"egk/internal/dev/testcard"
	"egk/internal/egk"
	"egk/internal/emulator/demo"
	"egk/internal/structures"
)

var h = testcard.Hex

func alpha(text string, size int) []byte {
	return append([]byte(text), make([]byte, size-len(text))...)
}

func annexB(card string, f *egk.File) []byte { return testcard.Get(card).Files[f.Path()].Bytes() }

const product = "4445585858 4348495020202020 010203" // DEXXX, CHIP, 1.2.3

var (
	statusFile = slices.Concat([]byte("120170802101500"), h("0010020003 0010000000"))
	statusJSON = `{"update_interrupted":true,"updated_at":"2017-08-02T10:15:00Z","schema_version":"1.2.3","storage_version":"1.0.0"}`
	document   = structures.Sized(demo.Pack(`<?xml version="1.0" encoding="ISO-8859-15"?><N v="1"><A>Nüsse</A>` +
		`<Signature xmlns="http://www.w3.org/2000/09/xmldsig#"><SignatureValue>AAAA</SignatureValue></Signature></N>`))
	documentJSON = `{"signature":"present but unverified: egk does not check signatures","document":{"N":{"@v":"1",` +
		`"A":"Nüsse","Signature":"(folded away)"}}}`
)

var layouts = []struct {
	file       string
	generation egk.Generation
	data       []byte
	want       string
}{
	{
		"ATR",
		egk.G1,
		annexB("g1", egk.FileATR),
		`{"buffer_sizes":{"command":584,"response":584,"secured_command":584,"secured_response":584},` +
			`"pre_issuing":{"chip_maker":"05","card_maker":"DEG+D","maker_data":"1AB400010300"}}`,
	},
	// The example of gemLF_Impl_eGK 3.3.3, followed by an object that overruns the file.
	{"ATR", egk.G1, h("E010 02020123 02020234 02020456 02020789 D27F00"),
		`{"buffer_sizes":{"command":291,"response":564,"secured_command":1110,"secured_response":1929},"incomplete":true}`},
	{
		"ATR",
		egk.G21,
		h(
			"E011 02020809 0203008002 02020809 02020809 5F520C 80 66054445585858 739621F3 " +
				"D003040400 D210" + product + "D303AABBCC D503010000 CF020000",
		),
		`{"buffer_sizes":{"command":2057,"response":32770,"secured_command":2057,"secured_response":2057},` +
			`"historical_bytes":"8066054445585858739621F3",` +
			`"pre_issuing":{"chip_maker":"05","card_maker":"DEXXX"},"logical_channels":4,"cos_product_type":"4.4.0",` +
			`"chip":{"maker":"DEXXX","name":"CHIP","version":"1.2.3"},"cos":{"raw":"AABBCC"},"personalisation_product_type":"1.0.0"}`,
	},
	{
		"GDO",
		egk.G1,
		h("5A0A80276881030000010033"),
		`{"iccsn":"80276881030000010033","industry":"80","country":"276","issuer":"88103","serial":"0000010033"}`,
	},
	{
		"DIR",
		egk.G2,
		h("61094F07D2760001448000 610D4F06D27600000102 5003484341"),
		`{"records":[{"aid":"D2760001448000"},{"aid":"D27600000102","label":"HCA"}]}`,
	},
	{
		"Version",
		egk.G1,
		h("0020020001 0030010002 0010070000 0000000000"),
		`{"cos":"2.2.1","object_system":"3.1.2","storage_structures":"1.7.0"}`,
	},
	{
		"Version2",
		egk.G2,
		h("EF30 C003020000 C403010000 C103040502 C210" + product + "C503020000 C603020001 C303010001"),
		`{"layout":"2.0.0","object_system_product_type":"4.5.2","object_system":{"maker":"DEXXX","name":"CHIP","version":"1.2.3"},` +
			`"gdo_layout":"1.0.0","atr_layout":"2.0.0","key_info_layout":"2.0.1","environment_settings_layout":"1.0.1"}`,
	},
	{"CardAccess", egk.G21, h("3114"), `{"hex":"3114"}`},
	{"EnvironmentSettings", egk.G2, h("00"), `{"environment":"test"}`},
	{"EnvironmentSettings", egk.G2, h("01FF"), `{"environment":"production"}`},
	{
		"StatusVD",
		egk.G1,
		annexB("g1", egk.FileStatusVD),
		`{"update_interrupted":false,"updated_at":"2009-07-10T14:44:41Z","schema_version":"5.1.0"}`,
	},
	{"StatusVD", egk.G2, slices.Concat(h("A019"), statusFile, h("9108 3139303232303236 9203 5A3120 9301 DD")),
		strings.TrimSuffix(statusJSON, "}") + `,"mobile":{"read_on":"2026-02-19","approval_number":"Z1"}}`},
	{
		"PD",
		egk.G1,
		annexB("g1", egk.FilePD),
		`{"person":{"insurance_number":"D110104619","first_name":"Ltu","last_name":"Musterkarte-0461",` +
			`"birth_date":"1980-01-12","sex":"M"},` +
			`"address":{"street":"Mühlenstr.","house_number":"46","postcode":"24937","city":"Flensburg",` +
			`"country":"D"},"schema_version":"5.1.0"}`,
	},
	{
		"VD",
		egk.G1,
		annexB("g1", egk.FileVD),
		`{"insurer":{"ik":"101560000","name":"Deutsche Angestellten Krankenkasse","country":"DE"},` +
			`"billing_insurer":{"ik":"101560000","name":"Deutsche Angestellten Krankenkasse"},` +
			`"coverage":{"kind":"GKV","start":"1997-09-01","member_type":"1","wop":"01",` +
			`"legal_region":"1","rsa_status":"2","reimbursement":{"outpatient":false,"inpatient":false}},"schema_version":"5.1.0",` +
			`"gvd":{"protected":{"copayment_exempt":false,"dmp":"03"},"schema_version":"5.1.0"}}`,
	},
	{
		"GVD",
		egk.G1,
		append(h("00CF"), annexB("g1-b2", egk.FileVD)[0x1B6:]...),
		`{"protected":{"copayment_exempt":false},"schema_version":"5.1.0"}`,
	},
	{"GVD", egk.G2, make([]byte, 450), `{"unused":true}`},
	{
		"Logging",
		egk.G2,
		slices.Concat(make([]byte, 46), h("6968B398 31 52 80276999990000000815"), []byte("M\xFCller,J\xF6rg                   ")),
		`{"records":[{"time":"2026-01-15T09:30:00Z","data_type":"1","access_type":"R",` +
			`"actor_id":"80276999990000000815","actor_name":"Müller,Jörg"}]}`,
	},
	{
		"Logging",
		egk.G1plus,
		slices.Concat(
			h("200803181205 80276999990000000001 80276999990000000002"),
			alpha("Dr. Wei\xDF", 10),
			h("FF 564F44 01 0003 57 0102"),
		),
		`{"records":[{"time":"2008-03-18T12:05:00","component_id":"80276999990000000001",` +
			`"actor_id":"80276999990000000002","actor_name":"Dr. Weiß",` +
			`"actor_type":"insured person","data_type":"VOD","data_subtype":1,"data_object_id":3,"access_type":"W","action":258}]}`,
	},
	{
		"Einwilligung",
		egk.G1,
		slices.Concat(make([]byte, 69), alpha("NFD", 4), alpha("Dr. Wei\xDF", 60), h("20080318 0A")),
		`{"records":[{"record":2,"service":"NFD","health_professional":"Dr. Weiß","date":"2008-03-18","granted":true,` +
			`"transaction_status":2}]}`,
	},
	{"Einwilligung", egk.G2, make([]byte, 690), `{"records":[]}`},
	{"Verweis", egk.G1, alpha("AMTSnord", 40), `{"records":[{"record":1,"service":"AMTS","instance":"nord"}]}`},
	{
		"TTN",
		egk.G1,
		append(alpha("BO-E", 8), h("02 03 0020030004")...),
		`{"records":[{"region":"BO-E","section":2,"stage":3,"release":"2.3.4"}]}`,
	},
	{
		"eVerordnungsTickets",
		egk.G1,
		slices.Concat(h("20080318"), alpha("Placebo", 70), alpha("Dr. W", 34), bytes.Repeat([]byte("K"), 32),
			h("31 000102030405060708090A0B0C0D0E0F 0020000000 00 01 00")),
		`{"records":[{"record":1,"issued":"2008-03-18","medication":"Placebo","health_professional":"Dr. W",` +
			`"marked_for_deletion":true,` +
			`"object_id":"000102030405060708090A0B0C0D0E0F","schema_version":"2.0.0","kind":"medication","algorithm":"AES-128"}]}`,
	},
	{"eVerordnungsContainer", egk.G1, alpha(string(h("0040004F 00600063 0050005F 00600063")), 100), `{"size":100,"pointers":[` +
		`{"record":1,"prescription":{"start":64,"end":79},"certificate":{"start":96,"end":99}},` +
		`{"record":2,"prescription":{"start":80,"end":95},"certificate":{"start":96,"end":99}}]}`},
	{"eVerordnungsContainer", egk.G1, alpha(string(h("00400050 00500063 003F0041 00600064")), 100), `{"size":100,"pointers":[` +
		`{"record":1,"prescription":{"start":64,"end":80},"certificate":{"start":80,"end":99}},` +
		`{"record":2,"prescription":{"start":63,"end":65},"certificate":{"start":96,"end":100}}],` +
		`"problems":["certificate 1 overlaps prescription 1","prescription 2 is out of bounds","certificate 2 is out of bounds"]}`},
	{"StatusVerordnungen", egk.G1, append([]byte("\x0020080318120000"), h("0020010000 0020000000")...),
		`{"updated_at":"2008-03-18T12:00:00Z","tickets_version":"2.1.0","container_version":"2.0.0"}`},
	{"eNotfalldaten", egk.G1, document, documentJSON},
	{"NFD", egk.G2, document, documentJSON},
	{"DPE", egk.G2, make([]byte, 1725), `{"unused":true}`},
	{"StatusNotfalldaten", egk.G1, statusFile, statusJSON},
	{"StatusNFD", egk.G2, statusFile, statusJSON},
	{"StatusDPE", egk.G2, make([]byte, 25), `{"unused":true,"update_interrupted":false}`},
	{
		"C.AUT.E256",
		egk.G21,
		demo.Certificate("2025-01-02", "2055-03-04"),
		`{"subject":"Dr. Käthe Mustergültig","issuer":"egk demo, not a real CA",` +
			`"key":"brainpoolP256r1","not_before":"2025-01-02T00:00:00Z","not_after":"2055-03-04T00:00:00Z"}`,
	},
	{
		"C.AUT.R2048",
		egk.G2,
		h(
			"3052 3050 020101 3000 300D310B30090603550403 0C024341 301E 170D3235303130323030303030305A 170D3330303130323030303030305A" +
				"3000 3018 300D06092A864886F70D0101010500 030700000000000000",
		),
		`{"issuer":"CA","key":"RSA","not_before":"2025-01-02T00:00:00Z","not_after":"2030-01-02T00:00:00Z"}`,
	},
	{
		"KVK",
		"",
		h(
			"6035 80014B 810731323334353637 8203313233 830431303030 87035B7C7E 88083030303431393838 8B0131 8C014F 8D0430323234 8E01 34",
		),
		`{"insurer":"K","insurer_number":"1234567","insurance_number":"123","status":"1000","last_name":"Äöß","birth_date":"1988-04",` +
			`"postcode":"1","city":"O","valid_until":"2024-02-29"}`,
	},
}

func TestLayouts(t *testing.T) {
	tested := map[*egk.File]bool{}
	for _, test := range layouts {
		f := egk.Lookup(test.file)
		tested[f] = true
		value, err := f.Decode(test.data, test.generation)
		if got, _ := json.Marshal(value); err != nil || string(got) != test.want {
			t.Errorf("%s: %v\n got %s\nwant %s", f.Name, err, got, test.want)
		}
	}
	for _, f := range egk.Files {
		if !tested[f] {
			t.Errorf("%s has no test", f.Name)
		}
	}
}

func TestDamage(t *testing.T) {
	vd := annexB("g1", egk.FileVD)
	for _, test := range []struct {
		file string
		data []byte
		want string
	}{
		{"ATR", h("E0040202"), "cut short"},
		{"ATR", h("E009 020101 020401000000"), "not a number"},
		{"GDO", h("5A028027"), "10 bytes"},
		{"GDO", h("5A80"), "unknown form"},
		{"DIR", h("7F8181810100"), "longer than three"},
		{"Version", h("00200A0001 0020020001 0010070000"), "BCD"},
		{"Version2", h("EF05C003020000"), "version is missing"},
		{"EnvironmentSettings", h("02"), "neither 0 nor 1"},
		{"StatusVD", append([]byte("X"), statusFile[1:]...), "transaction flag"},
		{"StatusVD", slices.Concat(h("A019"), statusFile, h("9108 3139303232303236 9203 5A3120 9301 00")), "wrong checksum"},
		{"StatusVD", append(h("A019"), statusFile...), "cut short"},
		{"PD", h("0000"), "empty"},
		{"PD", h("0004 00000000"), "not gzip"},
		{"PD", structures.Sized(demo.Pack(demo.VD)), "is not a UC_Pers"},
		{"VD", vd[:400], "do not fit"},
		{"VD", append(h("0004"), vd[2:]...), "do not fit"},
		{"VD", slices.Concat(vd[:100], []byte{^vd[100]}, vd[101:]), "corrupt"},
		{"Logging", make([]byte, 47), "whole number"},
		{"Einwilligung", append(alpha("NFD", 64), h("20080231 00")...), "calendar"},
		{"KVK", testcard.Get("kvk-damaged").Memory, "wrong checksum"},
		{"KVK", testcard.KVK(testcard.PrivateKVK[1:]...).Memory, "tag 80 is missing"},
	} {
		_, err := egk.Lookup(test.file).Decode(test.data, egk.G2)
		if !errors.Is(err, structures.ErrDamaged) || !strings.Contains(err.Error(), test.want) ||
			!strings.Contains(err.Error(), test.file) {
			t.Errorf("%s %X: got %v, want %q", test.file, test.data, err, test.want)
		}
	}
}

func TestVDPlacement(t *testing.T) {
	vd, gvd := demo.Pack(demo.VD), demo.Pack(demo.GVD)
	offsets := func(values ...int) (b []byte) {
		for _, v := range values {
			b = append(b, byte(v>>8), byte(v))
		}
		return b
	}
	for name, test := range map[string]struct {
		data []byte
		dmp  string
	}{
		"GVD first, with a gap": {
			slices.Concat(offsets(40+len(gvd), 39+len(gvd)+len(vd), 8, 7+len(gvd)), gvd, make([]byte, 32), vd), "05",
		},
		"offset that reads as <": {slices.Concat(offsets('<', '<'+len(vd)-1, 0xFFFF, 0xFFFF), make([]byte, '<'-8), vd), ""},
		"GVD marked absent by 0": {slices.Concat(offsets(8, 7+len(vd), 0, 0), vd), ""},
		"padded":                 {append(structures.Joined(vd, gvd), make([]byte, 300)...), "05"},
		"two bare streams":       {slices.Concat(vd, gvd), "05"},
	} {
		got, err := structures.ParseVD(test.data)
		if err != nil || got.Insurer.IK != "109999994" || got.GVD.Protected.DMP != test.dmp || !got.GVDProblem.IsZero() {
			t.Errorf("%s: got %+v, %v; want the insurer, and DMP %q", name, got, err, test.dmp)
		}
	}
}

// FuzzLayouts covers every parser of the file table, the KVK's included.
func FuzzLayouts(f *testing.F) {
	for _, test := range layouts {
		f.Add(uint8(slices.Index(egk.Files, egk.Lookup(test.file))), test.generation.Obsolete(), test.data)
	}
	f.Add(uint8(slices.Index(egk.Files, egk.FilePD)), false, []byte(demo.PD))
	f.Add(uint8(slices.Index(egk.Files, egk.FileVD)), false, []byte(demo.VD))
	f.Fuzz(func(t *testing.T, index uint8, obsolete bool, data []byte) {
		generation := egk.G2
		if obsolete {
			generation = egk.G1
		}
		value, err := egk.Files[int(index)%len(egk.Files)].Decode(data, generation)
		if err == nil {
			_, err = json.Marshal(value)
		}
		if err != nil && !errors.Is(err, structures.ErrDamaged) {
			t.Errorf("got %v, want nil or %v", err, structures.ErrDamaged)
		}
	})
}

// FuzzKVK gets the checksum right, which the fuzzer alone would seldom do.
func FuzzKVK(f *testing.F) {
	f.Add([]byte("29021960"), []byte("0248"))
	f.Fuzz(func(t *testing.T, born, until []byte) {
		if len(born)+len(until) > 100 {
			return
		}
		fields := append([]string{"\x88" + string(born), "\x8D" + string(until)}, testcard.PrivateKVK...)
		kvk, err := structures.ParseKVK(testcard.KVK(fields...).Memory)
		if err != nil || !slices.Contains([]int{0, 4, 7, 10}, len(kvk.BirthDate)) ||
			!slices.Contains([]int{0, 10}, len(kvk.ValidUntil)) {
			t.Errorf("got %+v, %v; want dates of ISO's lengths", kvk, err)
		}
	})
}
