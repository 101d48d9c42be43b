// Package testcard makes the cards that the tests and benchmarks use. All
// persons are made up, or those of the specifications' examples.
package testcard

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"egk/internal/cardimage"
	"egk/internal/egk"
	"egk/internal/emulator/demo"
	"egk/internal/structures"
)

// Awkward is a name that would be a formula, a command or a path elsewhere.
const Awkward = `=1+1;'$(exit 9)'"` + "`x`" + `,../& <b> %PATH%`

// sound are the cards that give a record.
var sound = map[string]func() *cardimage.Image{
	"g1":    annexB1,
	"g1-b2": func() *cardimage.Image { return Set(annexB1(), "VD", dataOf(AnnexB2()...)) },
	"g1plus": func() *cardimage.Image {
		return SetRecords(annexB1(), "Version", Hex("0030000000"), Hex("0030000001"), Hex("0030000003"), make([]byte, 5))
	},
	"g2":   func() *cardimage.Image { return withVersion2("040302") },
	"g21":  demo.Image,
	"g3":   func() *cardimage.Image { return withVersion2("050000") },
	"full": full,
	"other": func() *cardimage.Image {
		return Set(
			Edited("Käthe", "Jörg", "Mustergültig", "Probst", "M000047119", "P000012340", ">W<", ">M<"),
			"GDO",
			Hex("5A0A80276999990000001234"),
		)
	},
	"awkward": func() *cardimage.Image {
		escaped := strings.NewReplacer("&", "&amp;", "<", "&lt;").Replace(Awkward)
		return Edited("Mustergültig", escaped, "Käthe", "A\tB\nC&#x9B;31m&#x202E;&#x141;")
	},
	"mislabelled": func() *cardimage.Image {
		return Set(demo.Image(), "PD", structures.Sized(demo.Gzip([]byte(demo.PD))))
	},
	"separators":   func() *cardimage.Image { return Edited("Mustergültig", `A|B^C&amp;D~E\F\&#13;NTE|1`, "Käthe", `""`) },
	"ended":        func() *cardimage.Image { return Edited("</Beginn>", "</Beginn><Ende>20200630</Ende>") },
	"partial-date": func() *cardimage.Image { return Edited("19790314", "19790000", ">W<", ">D<") },
	"expired": func() *cardimage.Image {
		return Set(demo.Image(), "C.AUT.E256", demo.Certificate("2015-01-01", "2020-01-01"))
	},
	"bad-gvd": func() *cardimage.Image {
		return Set(demo.Image(), "VD", structures.Joined(demo.Pack(demo.VD), demo.Pack(demo.GVD)[:40]))
	},
	"schema-5.1":     func() *cardimage.Image { return Every("5.1.0", Statutory51, Protected51) },
	"schema-5.1-pkv": func() *cardimage.Image { return Every("5.1.0", Private51, "") },
	"schema-5.2":     func() *cardimage.Image { return Every("5.2.0", Statutory52, Protected52) },
	"schema-5.3":     func() *cardimage.Image { return Every("5.3.0", Statutory52, Protected52) },
	"schema-pkv":     func() *cardimage.Image { return Every("1.0.0", Private10, "") },
	"reduced":        reduced,
	"kvk":            func() *cardimage.Image { return KVK(StatutoryKVK...) },
	"kvk-other-payer": func() *cardimage.Image {
		return KVK(OtherPayerKVK...)
	},
	"kvk-private": func() *cardimage.Image { return KVK(PrivateKVK...) },
}

// refused are the cards that do not.
var refused = map[string]func() *cardimage.Image{
	"blocked": func() *cardimage.Image {
		img := demo.Image()
		img.Deactivate(egk.HCA.Name)
		return img
	},
	"open":           func() *cardimage.Image { return withStatus("1", "0050020000") },
	"unknown-schema": func() *cardimage.Image { return withStatus("0", "0090000000") },
	"unknown-card":   func() *cardimage.Image { return withVersion2("090000") },
	"cut-short":      func() *cardimage.Image { return Set(demo.Image(), "PD", structures.Sized(demo.Pack(demo.PD))[:60]) },
	"bomb": func() *cardimage.Image {
		return Set(demo.Image(), "PD", structures.Sized(demo.Pack("<a>"+strings.Repeat(" ", 300<<10)+"</a>")))
	},
	"kvk-damaged": func() *cardimage.Image {
		img := KVK(StatutoryKVK...)
		img.Memory[40] ^= 1
		return img
	},
	"hba":    func() *cardimage.Image { return practice(egk.HBA.RootAID()) },
	"smcb":   func() *cardimage.Image { return practice(egk.SMCB.RootAID()) },
	"gsmck":  func() *cardimage.Image { return Set(practice(egk.GSMCK.RootAID()), "EnvironmentSettings", []byte{1}) },
	"gsmckt": func() *cardimage.Image { return practice(egk.GSMCKT.RootAID()) },
	"foreign": func() *cardimage.Image {
		return &cardimage.Image{ATR: demo.Image().ATR, RootAID: Hex("A0000000041010")}
	},
}

// Sound names the cards that give a record.
func Sound() []string { return slices.Sorted(maps.Keys(sound)) }

// All names every card.
func All() []string { return slices.Sorted(maps.Keys(built())) }

// Get returns an image of a card, whose files may be replaced but not changed.
// It panics on an unknown name.
func Get(name string) *cardimage.Image {
	img := *built()[name]
	img.Memory = slices.Clone(img.Memory)
	img.Deactivated = slices.Clone(img.Deactivated)
	img.Files = maps.Clone(img.Files)
	img.Refused = maps.Clone(img.Refused)
	return &img
}

// built spares the tests thousands of runs of gzip.
var built = sync.OnceValue(func() map[string]*cardimage.Image {
	images := map[string]*cardimage.Image{}
	for _, group := range []map[string]func() *cardimage.Image{sound, refused} {
		for name, build := range group {
			images[name] = build()
		}
	}
	return images
})

// Hex decodes digits, with spaces or without. It panics on anything else.
func Hex(digits string) []byte {
	data, err := hex.DecodeString(strings.Join(strings.Fields(digits), ""))
	if err != nil {
		panic(err)
	}
	return data
}

// Set replaces a file, or with nil removes it, and returns the image.
func Set(img *cardimage.Image, name string, data []byte) *cardimage.Image {
	img.Put(egk.Lookup(name).Path(), cardimage.File{Data: data})
	if data == nil {
		delete(img.Files, egk.Lookup(name).Path())
	}
	return img
}

// SetRecords replaces a file of records, and returns the image.
func SetRecords(img *cardimage.Image, name string, records ...[]byte) *cardimage.Image {
	var f cardimage.File
	for _, record := range records {
		f.Records = append(f.Records, record)
	}
	img.Put(egk.Lookup(name).Path(), f)
	return img
}

// Edited is the demo card with pairs of old and new text replaced in its documents.
func Edited(pairs ...string) *cardimage.Image {
	edit := strings.NewReplacer(pairs...).Replace
	return withDocuments(demo.Image(), edit(demo.PD), edit(demo.VD), edit(demo.GVD))
}

// ICCSN returns the serial number of a Resident's card.
func ICCSN(number int) string { return fmt.Sprintf("8027699999%010d", number) }

// Resident returns one of a stack of cards, each of another person, with these further edits of its data. The
// last name has the number.
func Resident(number int, edits ...string) *cardimage.Image {
	own := []string{"Mustergültig", fmt.Sprintf("Nummer%dx", number), "19790314", fmt.Sprintf("%d0314", 1920+number%100)}
	return Set(Edited(append(edits, own...)...), "GDO", Hex("5A0A"+ICCSN(number)))
}

func withDocuments(img *cardimage.Image, pd, vd, gvd string) *cardimage.Image {
	var packed []byte
	if gvd != "" {
		packed = demo.Pack(gvd)
	}
	Set(img, "PD", structures.Sized(demo.Pack(pd)))
	Set(img, "GVD", structures.Sized(packed))
	return Set(img, "VD", structures.Joined(demo.Pack(vd), packed))
}

func withStatus(flag, version string) *cardimage.Image {
	return Set(demo.Image(), "StatusVD", slices.Concat([]byte(flag+"20260105081500"), Hex(version+"0030000004")))
}

func withVersion2(objectSystem string) *cardimage.Image {
	img := demo.Image()
	return Set(
		img,
		"Version2",
		bytes.Replace(img.Files[egk.FileVersion2.Path()].Data, Hex("C103040502"), Hex("C103"+objectSystem), 1),
	)
}

func practice(aid []byte) *cardimage.Image {
	img := demo.Image()
	maps.DeleteFunc(img.Files, func(path string, _ cardimage.File) bool { return strings.HasPrefix(path, egk.HCA.Name) })
	img.RootAID = aid
	img.Refused = nil
	return SetRecords(Set(img, "Version", nil), "DIR", append([]byte{0x61, byte(len(aid) + 2), 0x4F, byte(len(aid))}, aid...))
}

// full has files that need the PIN or a card of the practice.
func full() *cardimage.Image {
	const declarations = `<?xml version="1.0" encoding="ISO-8859-15"?><DPE_Document Version="1.0.0"><Ort>Küchenschrank</Ort>` +
		`<ds:Signature xmlns:ds="http://www.w3.org/2000/09/xmldsig#">` +
		`<ds:SignatureValue>c2lnbmVk</ds:SignatureValue></ds:Signature></DPE_Document>`
	img := demo.Image()
	entry := slices.Concat(
		Hex("6968B398"),
		[]byte("1R"),
		Hex("80276999990000000815"),
		[]byte("Praxis Dr. M\xFCller             "),
	)
	ticket := slices.Concat(
		Hex("20080318"),
		[]byte("Placebo"),
		make([]byte, 63+34),
		bytes.Repeat([]byte{0x4B}, 32),
		make([]byte, 25),
	)
	SetRecords(img, "Logging", entry, nil, make([]byte, 46))
	SetRecords(img, "eVerordnungsTickets", ticket)
	Set(img, "DPE", append(structures.Sized(demo.Pack(declarations)), make([]byte, 3000)...))
	return Set(img, "NFD", structures.Sized(demo.Pack(`<NFD_Document><Allergie>Pollen</Allergie></NFD_Document>`)))
}
