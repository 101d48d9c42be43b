package apdulog

import (
	"slices"
	"time"

	"egk/internal/cardimage"
	"egk/internal/ctapi"
	"egk/internal/egk"
	"egk/internal/lang"
	"egk/internal/record"
)

// Why a log gives no image.
var (
	ErrRedacted = lang.New("the log is redacted, so it lacks the card's data")
	ErrNoData   = lang.New("the log holds no data of a known card")
)

// Bounds of what is kept and done for one log.
const (
	maxBadLines = 8
	maxOpen     = 16
	maxJudged   = 200 // each costs up to three documents
)

// Report is the verdict on a log. If neither Fault nor Doubt is set, a card was
// read whole, and has passed the checks of a read unless the log is Redacted.
type Report struct {
	Commands int
	// Fault is the first failure that the read did not get past.
	Fault *Fault
	// Doubt says why the log does not tell whether the read was sound.
	Doubt    error
	Redacted bool
	Warnings record.Warnings // of the last sound read
	BadLines []int           // the first few that cannot be read
	Cards    int
	// Runs are what a trace of egk's own has recorded. They outrank Fault and Doubt, which are
	// only inferred from the commands. EarlierRuns counts those that are left out.
	Runs        []*Run
	EarlierRuns int

	best *draft
}

// Image returns the image of the card which was read furthest, and of several the last.
func (r *Report) Image() (*cardimage.Image, error) {
	switch {
	case r.Redacted && (r.best == nil || r.best.progress() < complete):
		return nil, ErrRedacted
	case r.best == nil || (r.best.image.RootAID == nil && len(r.best.image.Memory) == 0):
		return nil, ErrNoData
	default:
		return r.best.image, nil
	}
}

type examiner struct {
	report      Report
	now         time.Time
	splitters   []*splitter // one for each reader
	last        *draft
	open        []outcome // the reads that have not ended well so far
	answered    bool      // a command is, if only by a failure
	sound       bool
	judged      int
	firstDenial *Fault // the first card that denied being an insurance card
	terminal    attempts
}

// Examine judges a log by its outcome, and not by single answers: a sound read has
// refusals in it, and a damaged card answers every command well.
func Examine(log string, now time.Time) (*Report, error) {
	x := &examiner{now: now}
	recorded := runReader{now: now}
	for e := range Entries(log) {
		recorded.add(e)
		if e.Remark == nil {
			x.take(e)
		}
	}
	if !x.answered && recorded.runs == nil {
		return nil, ErrUnknownForm
	}
	x.conclude()
	x.report.Runs = recorded.runs
	x.report.EarlierRuns = recorded.dropped
	return &x.report, nil
}

func (x *examiner) take(e Entry) {
	x.note(e)
	i := slices.IndexFunc(x.splitters, func(s *splitter) bool { return s.reader == e.Reader })
	if i < 0 && len(x.splitters) == maxReaders {
		x.report.Doubt = lang.New("the log has too many readers")
		return
	}
	if i < 0 {
		i = len(x.splitters)
		x.splitters = append(x.splitters, &splitter{reader: e.Reader, finished: x.add})
	}
	x.splitters[i].add(e)
}

func (x *examiner) note(e Entry) {
	if e.Command != nil {
		x.report.Commands++
		x.answered = x.answered || !e.Unanswered
	}
	x.report.Redacted = x.report.Redacted || (e.AnswerWithheld > 0 && reads(e))
	if e.BadLine != 0 && len(x.report.BadLines) < maxBadLines {
		x.report.BadLines = append(x.report.BadLines, e.BadLine)
	}
	// After the last card, an empty slot is how a batch ends.
	r, _ := e.Response()
	endsBatch := r.Status == ctapi.StatusTimeUp && slices.Contains(x.terminal.achieved, goalCard)
	if e.Terminal && !endsBatch {
		x.terminal.note(e)
	}
}

func (x *examiner) add(d *draft) {
	progress := d.progress()
	if progress < begun {
		denial := earlier(d.attempts.failure(goalHCA), d.attempts.failure(goalAnswer))
		denial = earlier(d.attempts.failure(goalApplication), denial)
		x.firstDenial = earlier(x.firstDenial, denial)
	}
	if progress == nothing {
		return
	}
	x.report.Cards++
	x.last = d
	better := x.report.best == nil || progress > x.report.best.progress() ||
		(progress == x.report.best.progress() && d.last.Line > x.report.best.last.Line)
	if better || x.judged < maxJudged {
		d.finish()
	}
	if better {
		x.report.best = d
	}
	if progress < begun {
		return
	}
	x.judged++
	if x.judged > maxJudged {
		x.report.Doubt = lang.Errorf("only the first %d reads of the log were checked", maxJudged)
		return
	}
	o := d.judge(x.now)
	x.open = slices.DeleteFunc(x.open, func(before outcome) bool { return before.mendedBy(o) })
	switch {
	case o.fault == nil && o.doubt == nil:
		x.sound = true
		x.report.Warnings = o.warnings
	case len(x.open) < maxOpen:
		x.open = append(x.open, o)
	}
}

func (x *examiner) conclude() {
	for _, s := range x.splitters {
		s.endCard()
	}
	x.report.Fault = x.terminal.failure(goalCard)
	for _, o := range x.open {
		x.report.Fault = earlier(x.report.Fault, o.fault)
		// A mere look at the card, beside a sound read, is no read that broke off.
		wasRead := func(f *egk.File) bool { return o.card.files[f] != nil }
		if x.report.Doubt == nil && (!x.sound || slices.ContainsFunc(o.card.required(), wasRead)) {
			x.report.Doubt = o.doubt
		}
	}
	switch {
	case x.judged == 0 && x.report.BadLines == nil:
		x.report.Fault = earlier(x.report.Fault, x.firstDenial)
		x.report.Doubt = errNoRead
	case x.report.Doubt != nil:
	case x.report.BadLines != nil:
		x.report.Doubt = lang.New("not all of the log can be read")
	}
}
