package doctor

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"egk/internal/cardimage"
	"egk/internal/egk"
	"egk/internal/lang"
	"egk/internal/pace"
	"egk/internal/record"
	"egk/internal/source"
	"egk/internal/structures"
)

// ErrExpired reports a card whose authentication certificate has run out.
var ErrExpired = lang.New("the card's certificate expired")

const (
	// AskInsurer is the remedy for a card that is beyond help.
	AskInsurer = "the patient should ask the insurer for a new card"
	// ChooseReader is the remedy where two slots may hold a patient's card.
	ChooseReader lang.Phrase = "choose one with --reader; egk readers lists them"
	// soon is how long before the certificate's end to warn of it.
	soon = 30 * 24 * time.Hour
)

const (
	stepCard        lang.Phrase = "card"
	stepExtended    lang.Phrase = "extended length"
	stepType        lang.Phrase = "card type"
	stepGeneration  lang.Phrase = "generation"
	stepLock        lang.Phrase = "lock"
	stepTransaction lang.Phrase = "transaction"
	stepData        lang.Phrase = "data"
	stepCheckDigits lang.Phrase = "check digits"
	stepCertificate lang.Phrase = "certificate"
	stepPIN         lang.Phrase = "PIN"
)

// cardSteps are in the order of the report.
var cardSteps = []lang.Phrase{
	stepCard, stepExtended, stepType, stepGeneration, stepLock,
	stepTransaction, stepData, stepCheckDigits, stepCertificate, stepPIN,
}

// examination is the checks that need the card.
type examination struct {
	findings source.Findings
	timing   Timing
	card     *source.Connection
	now      time.Time
	short    bool         // the user has ruled out extended length
	carries  egk.ReadSize // the largest reads that the reader has shown itself to take
}

// run returns an error only so that a disturbed examination is started over.
func (e *examination) run() error {
	e.findings.Pass(stepCard, "connected")
	if atr := e.card.Image().ATR; len(atr) > 0 {
		e.findings.Pass(stepCard, "connected, ATR %v", atr)
	}
	started := time.Now()
	id, err := e.card.Identify(egk.Gentle)
	if err := cmp.Or(err, id.Err()); err != nil {
		e.findings.Fail(stepType, err)
		return err
	}
	e.findings.Pass(stepType, "%s", id.Kind)
	_, readErr := e.card.Read(true)
	e.timing = Timing{e.card.Commands, time.Since(started).Milliseconds()}

	img := e.card.Image()
	if readErr == nil {
		if err := e.confirmDamage(img); err != nil {
			e.findings.Fail(stepData, err)
			return err
		}
	}
	if id.Kind == egk.KVK {
		e.findings.Skip("not on a KVK", stepExtended, stepGeneration, stepLock, stepTransaction, stepCertificate, stepPIN)
		e.checkData(img, readErr)
		if e.card.Card != nil && e.card.Card.NeedsTinyReads() {
			e.carries = egk.TinyReads
		}
		return readErr
	}
	e.checkGeneration(img)
	if e.checkLock(img, readErr) {
		e.checkTransaction(img)
		e.checkData(img, readErr)
	}
	card := e.card.Card
	if card == nil {
		e.findings.Skip("not on a mobile terminal", stepExtended, stepGeneration, stepCertificate, stepPIN)
		return readErr
	}
	if readErr != nil && !answering(readErr) {
		return readErr
	}
	// Extended length comes last, as its failure may leave the card stuck. A disturbance ends
	// the try at once, or it would be put down to a later command.
	for _, check := range []func(*egk.Card){e.checkCertificates, e.checkPIN, e.checkExtendedLength} {
		check(card)
		if i := slices.IndexFunc(e.findings, func(f source.Finding) bool { return egk.Transient(f.Err) }); i >= 0 {
			return e.findings[i].Err
		}
	}
	return e.findings.Err()
}

// answering reports whether a read failed for what the card said, so that it
// makes sense to ask it more.
func answering(err error) bool {
	return lang.IsAny(err, egk.ErrBlocked, egk.ErrDenied, egk.ErrNotInsurance, structures.ErrDamaged)
}

func (e *examination) checkGeneration(img *cardimage.Image) {
	generation, err := egk.GenerationOf(img)
	caveat := record.GenerationWarning(generation)
	_, reachedHCA := img.Files[egk.FileStatusVD.Path()]
	switch {
	case img.Quick || img.Mobile:
		e.findings.Skip("the root's files were not read", stepGeneration)
	case err != nil && (reachedHCA || img.Deactivated != nil):
		e.findings.Fail(stepGeneration, err)
	case err != nil: // the read broke off, which the data step reports
	case caveat.Code == record.CardObsolete:
		e.findings.Warn(stepGeneration, caveat.Message, AskInsurer)
	case caveat.Code != "":
		e.findings.Warn(stepGeneration, caveat.Message, "egk can read the card")
	default:
		e.findings.Pass(stepGeneration, "%s", generation)
	}
}

func (e *examination) checkLock(img *cardimage.Image, readErr error) (open bool) {
	closed := lang.IsAny(readErr, egk.ErrBlocked, egk.ErrLocked, egk.ErrDenied)
	noChannel := lang.IsAny(readErr, egk.ErrNeedsCAN, pace.ErrWrongCAN, pace.ErrRefused, egk.ErrOtherChannel)
	if closed || noChannel {
		e.findings.Fail(stepLock, readErr)
		return false
	}
	if _, err := egk.FileStatusVD.Content(img); err == nil {
		e.findings.Pass(stepLock, "the health application is open")
	}
	return true
}

func (e *examination) checkTransaction(img *cardimage.Image) {
	switch status, err := egk.Parse(img, egk.FileStatusVD, structures.ParseStatusVD); {
	case err != nil: // the data step reports it
	case status.UpdateInterrupted:
		e.findings.Fail(stepTransaction, egk.ErrUpdateInterrupted)
	default:
		e.findings.Pass(stepTransaction, "none is open")
	}
}

func (e *examination) checkData(img *cardimage.Image, readErr error) {
	var r *record.Record
	err := readErr
	if err == nil {
		r, err = record.Decode(img, record.Options{Now: e.now, Lenient: true})
	}
	if err != nil {
		e.findings.Fail(stepData, err)
		return
	}
	if digits := messages(r, record.KVNRCheckDigit, record.IKCheckDigit); !digits.IsZero() {
		e.findings.Warn(stepCheckDigits, digits, "billing may be rejected; "+AskInsurer)
	} else {
		e.findings.Pass(stepCheckDigits, "right")
	}

	codes := []string{
		record.CoverageNotBegun, record.CoverageEnded, record.GVDUnreadable, record.GVDMissing,
		record.EncodingRepaired, record.FileUnreadable, record.InvalidValue, record.UnknownElement,
	}
	if !r.Card.Generation.Obsolete() { // or its own step has said so
		codes = append(codes, record.CardObsolete)
	}
	origin := originOfGVD(img, r)
	_, unforced := record.Decode(img, record.Options{Now: e.now})
	switch remarks := messages(r, codes...); {
	case unforced != nil && e.findings.Err() == nil:
		e.findings.Fail(stepData, unforced)
	case !remarks.IsZero():
		e.findings.Warn(stepData, lang.Textf("%s%s", remarks, origin), remedyFor(r.Warnings))
	case r.Status.SchemaVersion != "":
		e.findings.Pass(stepData, "decoded, schema %s%s", r.Status.SchemaVersion, origin)
	default:
		e.findings.Pass(stepData, "decoded")
	}
}

// originOfGVD ends a sentence for a stored eGK, as a mobile terminal's command for EF.GVD is a guess.
func originOfGVD(img *cardimage.Image, r *record.Record) lang.Phrase {
	own, _ := egk.Parse(img, egk.FileGVD, structures.ParseGVD) // a damaged one has no document
	switch {
	case !img.Mobile || r.Card.Type != egk.EGK:
		return ""
	case r.Original.GVD.Document == nil:
		return "; no protected data came"
	case own.Document != nil:
		return "; protected data from EF.GVD"
	default:
		return "; protected data from the copy in EF.VD"
	}
}

func remedyFor(warnings record.Warnings) lang.Phrase {
	switch {
	case warnings.Has(record.CoverageEnded), warnings.Has(record.CoverageNotBegun):
		return "the card itself is sound: ask the patient where they are insured today"
	case warnings.Has(record.CardObsolete):
		return AskInsurer
	default:
		return "the card can be read: check the record against its print, and ask the insurer for what is missing"
	}
}

func messages(r *record.Record, codes ...string) lang.Text {
	var found []lang.Text
	for _, w := range r.Warnings {
		if slices.Contains(codes, w.Code) {
			found = append(found, w.Message)
		}
	}
	return lang.Join(found, "; ")
}

func (e *examination) checkExtendedLength(card *egk.Card) {
	const noRemedy lang.Phrase = "none is needed: egk falls back to short reads, which take a little longer"
	if card.NeedsTinyReads() {
		e.carries = egk.TinyReads
		e.findings.Warn(stepExtended, lang.Textf("the reader carries not even 256 bytes at once"), noRemedy)
		return
	}
	e.carries = egk.ShortReads
	if e.short {
		e.findings.Skip("--short-reads is set", stepExtended)
		return
	}
	switch tried, err := card.TryExtendedLength(); {
	case errors.Is(err, egk.ErrNoExtendedLength):
		e.findings.Warn(stepExtended, lang.ErrorText(err), noRemedy)
	case err != nil:
		e.findings.Fail(stepExtended, err)
	case tried:
		e.carries = egk.ExtendedReads
		e.findings.Pass(stepExtended, "works")
	default:
		e.findings.Skip("no file to try it on", stepExtended)
	}
}

// realFailures leaves out those that only showed what the reader can carry.
func (e *examination) realFailures(all []error) []error {
	return slices.DeleteFunc(slices.Clone(all), func(failure error) bool {
		sized, ok := errors.AsType[egk.SizedError](failure)
		return ok && sized.Size.Exceeds(e.carries)
	})
}

// checkCertificates goes by the one that lasts longest.
func (e *examination) checkCertificates(card *egk.Card) {
	certificates, err := card.Certificates()
	if err != nil {
		e.findings.Fail(stepCertificate, err)
		return
	}
	c, found := egk.LastToExpire(certificates)
	if !found {
		e.findings.Skip("the card shows none", stepCertificate)
		return
	}
	switch end := lang.DateOf(c.NotAfter); {
	case e.now.After(c.NotAfter):
		e.findings.Fail(stepCertificate, lang.Wrap(ErrExpired, "the card's certificate expired on %s", end))
	case e.now.Before(c.NotBefore):
		e.findings.Warn(stepCertificate, lang.Textf("not valid before %s", lang.DateOf(c.NotBefore)),
			"check this computer's clock")
	case e.now.Add(soon).After(c.NotAfter):
		e.findings.Warn(stepCertificate, lang.Textf("valid only until %s", end), AskInsurer)
	default:
		e.findings.Pass(stepCertificate, "valid until %s", end)
	}
}

func (e *examination) checkPIN(card *egk.Card) {
	status, err := card.PINStatus()
	switch tries, counted := status.Tries(); {
	case err != nil:
		e.findings.Fail(stepPIN, err)
	case !status.Known():
		e.findings.Skip("the card does not tell", stepPIN)
	case counted && tries <= 1:
		e.findings.Warn(stepPIN, lang.Textf("%v", status),
			"the master data needs no PIN; the insurer helps with a lost or blocked one")
	default:
		e.findings.Pass(stepPIN, "%v", status)
	}
}
