package record

import (
	"cmp"
	"errors"
	"slices"

	"egk/internal/apdu"
	"egk/internal/egk"
	"egk/internal/lang"
	"egk/internal/structures"
)

var errNoAddition = lang.Wrap(structures.ErrDamaged,
	"the stored record is damaged: it lacks the terminal's date and checksum")

func (d decoder) decodeEGK() error {
	d.record.Card.Type = egk.EGK
	if !d.image.Quick && !d.image.Mobile {
		if err := d.decodeRoot(); err != nil {
			return err
		}
	}
	status, err := d.decodeStatus()
	if err != nil {
		return err
	}
	pd, pdErr := egk.Parse(d.image, egk.FilePD, structures.ParsePD)
	if err := d.checkDocument(pd.VSD, pdErr); err != nil {
		return err
	}
	vd, vdErr := egk.Parse(d.image, egk.FileVD, structures.ParseVD)
	if err := d.checkDocument(vd.VSD, vdErr); err != nil {
		return err
	}
	if pdErr != nil && vdErr != nil { // both were skipped
		return pdErr
	}
	if pdErr == nil && pd.Person == (structures.Person{}) && !d.record.Warnings.Has(UnknownVersion) {
		return egk.FilePD.Blame(lang.Wrap(structures.ErrDamaged, "it names no person"))
	}
	gvd := d.decodeGVD(vd)

	if schema := cmp.Or(status.SchemaVersion, pd.Schema, vd.Schema); schema != (structures.Version{}) {
		d.record.Status.SchemaVersion = schema.String()
	}
	d.record.Person = pd.Person
	d.record.Address = pd.Address
	d.record.POBox = pd.POBox
	d.record.Insurer = vd.Insurer
	d.record.BillingInsurer = vd.BillingInsurer
	d.record.Coverage = vd.Coverage
	d.record.Protected = gvd.Protected
	d.record.Original = Original{PD: pd.VSD, VD: vd.VSD, GVD: gvd.VSD}
	if pd.Repaired() || vd.Repaired() || gvd.Repaired() {
		d.warn(EncodingRepaired, "%s", RepairedEncoding)
	}
	d.warnOfElements(InvalidValue, slices.Concat(pd.Invalid, vd.Invalid, gvd.Invalid))
	d.warnOfElements(UnknownElement, slices.Concat(pd.Unknown, vd.Unknown, gvd.Unknown))
	return nil
}

func (d decoder) decodeRoot() (err error) {
	d.record.Card.Generation, err = egk.GenerationOf(d.image)
	if err != nil {
		err = d.excuse(err)
	}
	_, versionErr := egk.Parse(d.image, egk.FileVersion2, structures.ParseVersion2)
	unreadable := versionErr != nil && !errors.Is(versionErr, egk.ErrNoFile)
	if unreadable && d.record.Card.Generation == egk.G2 {
		d.record.Card.Generation = "" // EF.Version cannot tell G2 from its successors
		d.warn(FileUnreadable, "the card's generation is left out: %v", versionErr)
	}
	gdo, gdoErr := egk.Parse(d.image, egk.FileGDO, structures.ParseGDO)
	d.record.Card.ICCSN = gdo.ICCSN
	if gdoErr != nil && !errors.Is(gdoErr, egk.ErrNoFile) {
		d.warn(FileUnreadable, "the card's serial number is left out: %v", gdoErr)
	}
	return err
}

func (d decoder) decodeStatus() (structures.Status, error) {
	status, err := egk.Parse(d.image, egk.FileStatusVD, structures.ParseStatusVD)
	if d.skipped(err) {
		return status.Status, nil
	}
	if err := d.excuse(err); err != nil {
		return status.Status, err
	}
	if status.Unused {
		return status.Status, egk.FileStatusVD.Blame(lang.Wrap(structures.ErrDamaged, "it is blank"))
	}
	if status.InvalidTimestamp {
		d.warnOfElements(InvalidValue, []string{"Timestamp"})
	}
	d.record.Mobile = status.Mobile
	d.record.Status = Status{UpdatedAt: status.UpdatedAt, UpdateInterrupted: &status.UpdateInterrupted}
	return status.Status, d.excuse(egk.CheckStatus(status.Status))
}

// skipped warns of a file that an image's source has passed over.
func (d decoder) skipped(err error) bool {
	if !errors.Is(err, egk.ErrSkipped) {
		return false
	}
	d.warn(FileUnreadable, "the record is incomplete: %v", err)
	return true
}

func (d decoder) checkDocument(doc structures.VSD, err error) error {
	if d.skipped(err) {
		return nil
	}
	if err != nil {
		return err
	}
	if doc.Schema == (structures.Version{}) {
		return d.excuse(lang.Wrap(egk.ErrUnknownVersion,
			"master data that names no schema version cannot be processed"))
	}
	return d.excuse(egk.CheckSchema(doc.Schema))
}

// decodeGVD prefers EF.GVD itself, which only a mobile terminal gives, to the
// copy in EF.VD. The rest of the record is good without either.
func (d decoder) decodeGVD(vd structures.VD) structures.GVD {
	gvd := vd.GVD
	problem := vd.GVDProblem
	expected := vd.NeedsGVD()
	if _, err := egk.FileGVD.Content(d.image); !problem.IsZero() && d.skipped(err) {
		problem = lang.Text{}
	} else if d.image.Mobile {
		own, err := egk.Parse(d.image, egk.FileGVD, structures.ParseGVD)
		_, begun := d.image.Files[egk.FileGVD.Path()]
		status, refused := d.image.Refused[egk.FileGVD.Path()]
		switch {
		case err == nil && !own.Unused:
			gvd = own
			problem = lang.Text{}
		case err == nil, gvd.Document != nil, vd.IsPrivate():
		case begun, refused && status != apdu.NotFound && !expected:
			problem = lang.ErrorText(err)
		}
		// Whatever the schema, a damaged one shows that the card had it.
		expected = expected || !vd.GVDProblem.IsZero() || (begun && !own.Unused)
	}
	if gvd.Document != nil {
		if err := d.checkDocument(gvd.VSD, nil); err != nil {
			gvd = structures.GVD{}
			problem = lang.ErrorText(err)
		}
	}
	if !problem.IsZero() {
		gvd = structures.GVD{}
		d.warn(GVDUnreadable, "the protected data (GVD) cannot be used, and is left out (%s)", problem)
	}
	missing := gvd.Document == nil && expected && !vd.IsPrivate()
	if missing && (problem.IsZero() || d.image.Mobile) {
		d.warn(GVDMissing,
			"the protected data (GVD) is missing, so the person group, DMP and co-payment status are not known")
	}
	return gvd
}
