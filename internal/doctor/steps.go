package doctor

// Scripts rely on the names of steps and verdicts. People see their labels.

import "egk/internal/lang"

// Step names a check.
type Step string

const (
	stepLibrary     Step = "library"
	stepService     Step = "service"
	stepReader      Step = "reader"
	stepCard        Step = "card"
	stepExtended    Step = "extended length"
	stepType        Step = "card type"
	stepGeneration  Step = "generation"
	stepLock        Step = "lock"
	stepTransaction Step = "transaction"
	stepData        Step = "data"
	stepCheckDigits Step = "check digits"
	stepCertificate Step = "certificate"
	stepPIN         Step = "PIN"
)

// steps are in the order of the report.
var steps = []Step{
	stepLibrary, stepService, stepReader, stepCard, stepExtended, stepType, stepGeneration,
	stepLock, stepTransaction, stepData, stepCheckDigits, stepCertificate, stepPIN,
}

// Label is the step for people.
func (s Step) Label() lang.Phrase {
	return map[Step]lang.Phrase{
		stepLibrary: "library", stepService: "service", stepReader: "reader", stepCard: "card", stepExtended: "extended length",
		stepType: "card type", stepGeneration: "generation", stepLock: "lock", stepTransaction: "transaction", stepData: "data",
		stepCheckDigits: "check digits", stepCertificate: "certificate", stepPIN: "PIN",
	}[s]
}

// Verdict is the outcome of a check.
type Verdict string

// The verdicts.
const (
	OK      Verdict = "ok"
	Warning Verdict = "warning"
	Failed  Verdict = "failed"
	Skipped Verdict = "skipped"
)

// Label is the verdict for people.
func (v Verdict) Label() lang.Phrase {
	return map[Verdict]lang.Phrase{OK: "ok", Warning: "warning", Failed: "failed", Skipped: "skipped"}[v]
}
