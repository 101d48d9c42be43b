package transfer

import (
	"errors"
	"slices"

	"egk/internal/cardimage"
	"egk/internal/deliver"
	"egk/internal/format"
	"egk/internal/lang"
	"egk/internal/record"
	"egk/internal/structures"
)

// ErrNoProtectedData reports a record that is sound but for its missing GVD.
var ErrNoProtectedData = lang.New("the terminal does not give its protected data (GVD)")

// verdict is what happens to a record.
type verdict struct {
	saveRaw          bool
	printed          *deliver.Card // nil unless the record is to be saved too
	holder           string        // "" unless the record could be decoded
	warnings, losses []lang.Text
	// keep says why the record stays on the terminal. If it is nil, it is erased.
	keep error
}

// decide is the one rule for erasing; docs/mobile.md has it as a table. arrival is
// the error of reading the record. With EraseAnyway, the user gives up what is wrong
// with a record, but never one that the terminal has yet to hand over.
func (j *Job) decide(img *cardimage.Image, arrival error, origin record.Source) verdict {
	if arrival != nil {
		return verdict{keep: arrival}
	}
	r, err := record.Decode(img, record.Options{Source: origin, Now: j.Now(), Lenient: j.EraseAnyway})
	if err != nil {
		return j.decideUnusable(img, err)
	}
	v := j.decideDecoded(img, r)
	v.holder = format.FullName(r)
	return v
}

func (j *Job) decideDecoded(img *cardimage.Image, r *record.Record) verdict {
	if losesProtectedData(r) && !j.EraseAnyway {
		return verdict{saveRaw: true, keep: ErrNoProtectedData}
	}
	card, losses, err := j.Printer.Print(r)
	switch {
	case errors.Is(err, format.ErrSecondPerson):
		return verdict{keep: err}
	case err != nil:
		return j.decideUnusable(img, err)
	default:
		warnings := slices.Concat(r.Warnings.Messages(), j.doubtGVD(r))
		return verdict{saveRaw: true, printed: &card, warnings: warnings, losses: losses}
	}
}

// decideUnusable is for a record that is whole, but cannot be decoded or printed.
func (j *Job) decideUnusable(img *cardimage.Image, why error) verdict {
	if !j.EraseAnyway {
		return verdict{saveRaw: true, keep: why}
	}
	v := verdict{saveRaw: true, warnings: []lang.Text{lang.Textf("only the raw image was saved: %v", why)}}
	if img.Memory == nil && protectedData(img) == nil {
		v.warnings = append(v.warnings, lang.Textf("the image has no protected data (GVD), unless EF.VD holds a copy"))
	}
	return v
}

// losesProtectedData is false for a private card, which has none.
func losesProtectedData(r *record.Record) bool {
	lacksGVD := r.Warnings.Has(record.GVDMissing) || r.Warnings.Has(record.GVDUnreadable)
	return lacksGVD && r.Coverage.Kind != structures.Private
}

// doubtGVD warns once of a record that may lack its protected data by right, as one of schema 5.3 may.
// The terminal's "not found" could also mean that egk's command is not the one that it wants.
func (j *Job) doubtGVD(r *record.Record) []lang.Text {
	gaveNone := r.Coverage.Kind == structures.Statutory && r.Original.KVK == nil && r.Original.GVD.Document == nil
	if !gaveNone || losesProtectedData(r) || j.doubtedGVD {
		return nil
	}
	j.doubtedGVD = true
	return []lang.Text{lang.Textf("no protected data (GVD) came for this record. A newer card may have none; " +
		"if no record has any, egk's command for it may not suit this terminal")}
}
