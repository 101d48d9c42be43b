// Package record turns a raw card image into the record that every format prints.
package record

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"egk/internal/cardimage"
	"egk/internal/egk"
	"egk/internal/structures"
)

// Record is the master data of one card. Its tags, and those of the types in
// it, are the one declaration of the fields: see Fields.
type Record struct {
	Schema         int                  `json:"schema" doc:"Version of this record's layout: 1"`
	ReadAt         time.Time            `json:"read_at" heading:"Eingelesen am" doc:"When egk read the card, RFC 3339"`
	Source         Source               `json:"source"`
	Card           Card                 `json:"card"`
	Status         Status               `json:"status,omitzero"`
	Person         structures.Person    `json:"person,omitzero"`
	Address        structures.Address   `json:"address,omitzero"`
	POBox          structures.POBox     `json:"po_box,omitzero"`
	Insurer        structures.Insurer   `json:"insurer,omitzero"`
	BillingInsurer structures.Insurer   `json:"billing_insurer,omitzero"`
	Coverage       structures.Coverage  `json:"coverage,omitzero"`
	Protected      structures.Protected `json:"protected,omitzero"`
	Mobile         structures.Mobile    `json:"mobile,omitzero"`
	Warnings       Warnings             `json:"warnings,omitempty" heading:"Warnungen" doc:"List of code and message; in flat formats the codes"`
	Original       Original             `json:"-"`
}

// Day is the day on which the card was read: for a stored record, that of the
// visit and not of the transfer.
func (r *Record) Day() structures.Date { return cmp.Or(r.Mobile.ReadOn, structures.DateOf(r.ReadAt)) }

// Source is where a card was read.
type Source struct {
	Kind string `json:"kind" doc:"pcsc, ctapi, konnektor, image or demo"`
	Name string `json:"name,omitempty" doc:"The reader, library or file; a Konnektor's URL and its terminal's ID"`
}

// Card describes the card itself.
type Card struct {
	Type       egk.Kind        `json:"type" doc:"eGK or KVK"`
	Generation egk.Generation  `json:"generation,omitempty" doc:"G1, G1plus, G2, G2.1 or G3"`
	ICCSN      string          `json:"iccsn,omitempty" de:"ICCSN" heading:"ICCSN" doc:"Serial number of the card"`
	TestCard   bool            `json:"test_card" de:"Prüfkarte" doc:"The KVNR has four equal digits in a row, as no real one does"`
	ValidUntil structures.Date `json:"valid_until,omitempty" heading:"Gültig bis" since:"1.2" doc:"Last day of the card's certificate; with --expiry, or from a Konnektor"`
}

// Status is the state of an eGK's master data.
type Status struct {
	UpdatedAt         time.Time `json:"updated_at,omitzero" de:"Timestamp" doc:"Last update by the insurer, RFC 3339"`
	SchemaVersion     string    `json:"schema_version,omitempty" de:"CDM_VERSION" doc:"Version of the card's documents"`
	UpdateInterrupted *bool     `json:"update_interrupted,omitempty" de:"Transaktionsstatus" doc:"An update was not finished"`
}

// Original is what the card itself holds: an eGK's documents or a KVK's fields.
type Original struct {
	PD, VD, GVD structures.VSD
	KVK         *structures.KVK
}

// Options say how an image is to be decoded.
type Options struct {
	Source Source
	Now    time.Time
	// Lenient turns an open transaction, an unknown version and a wrong checksum
	// of a mobile terminal's addition into warnings.
	Lenient bool
	// Unchecked names the slots that could not be asked for a second patient's card.
	Unchecked []string
	// Expiry asks for the end of the card's certificate.
	Expiry bool
	Extras Extras
}

// Extras is what a Konnektor tells of a card beyond its files.
type Extras struct {
	Generation egk.Generation
	ICCSN      string
	ValidUntil structures.Date
	Proof      []byte // the Prüfungsnachweis
}

// Decode makes every check on an image and returns its record.
func Decode(img *cardimage.Image, o Options) (*Record, error) {
	d := decoder{
		record:  &Record{Schema: 1, ReadAt: o.Now.Truncate(time.Second), Source: o.Source},
		image:   img,
		lenient: o.Lenient,
	}
	decode := d.decodeEGK
	if img.Memory != nil {
		decode = d.decodeKVK
	}
	if err := decode(); err != nil {
		return nil, err
	}
	if img.Mobile && d.record.Mobile == (structures.Mobile{}) && !slices.Contains(img.Skipped, egk.FileStatusVD.Path()) {
		if err := d.excuse(errNoAddition); err != nil {
			return nil, err
		}
	}
	d.addExtras(o.Extras)
	d.checkExpiry(o.Expiry)
	d.checkContent()
	if o.Unchecked != nil {
		d.record.Warnings = append(d.record.Warnings, UncheckedWarning(o.Unchecked))
	}
	return d.record, nil
}

type decoder struct {
	record  *Record
	image   *cardimage.Image
	lenient bool
}

// excuse turns an error into a warning, if a lenient decoding may pass over it.
func (d decoder) excuse(err error) error {
	var code string
	switch {
	case !d.lenient:
		return err
	case errors.Is(err, egk.ErrUpdateInterrupted):
		code = UpdateInterrupted
	case errors.Is(err, egk.ErrUnknownVersion):
		code = UnknownVersion
	case errors.Is(err, structures.ErrMobileChecksum), errors.Is(err, errNoAddition):
		code = MobileChecksum
	default:
		return err
	}
	d.warn(code, "%v", err)
	return nil
}
